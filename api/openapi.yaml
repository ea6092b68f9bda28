openapi: 3.1.0
info:
  title: cfm
  version: 0.2.0
  license: {name: MIT, identifier: MIT}
  description: >-
    Solves div(beta grad u) - c u = f in a 2-D or 3-D box, where u, its flux or beta jumps across
    interfaces given as level sets. Inside is phi <= 0, the normal points outside, and every jump
    is outside minus inside.
servers: [{url: /}]
security: [{}, {token: []}]

paths:
  /v1/solve:
    post:
      operationId: solve
      summary: Solve a job and return its result
      description: Nothing is kept, and the job is dropped if the client leaves.
      parameters:
        - $ref: "#/components/parameters/format"
        - $ref: "#/components/parameters/field"
        - $ref: "#/components/parameters/slice"
        - $ref: "#/components/parameters/size"
        - $ref: "#/components/parameters/range"
        - $ref: "#/components/parameters/timeout"
      requestBody: {$ref: "#/components/requestBodies/Job"}
      responses:
        "200": {$ref: "#/components/responses/Result"}
        "400": {$ref: "#/components/responses/Malformed"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "422": {$ref: "#/components/responses/Invalid"}
        "429": {$ref: "#/components/responses/TryAgain"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/draft:
    post:
      operationId: draftJob
      summary: Write a job to start from, for a mesh, an image or a molecule
      description: It asks for a capacitance, a tortuosity or a solvation energy. Nothing is kept.
      parameters:
        - name: name
          in: query
          required: true
          description: What the job should call the file.
          schema: {type: string, minLength: 1}
      requestBody:
        required: true
        description: The file itself.
        content: {application/octet-stream: {}}
      responses:
        "200":
          description: The job.
          content:
            application/json: {schema: {$ref: "#/components/schemas/Job"}}
        "400": {$ref: "#/components/responses/Malformed"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "422": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/jobs:
    post:
      operationId: submitJob
      summary: Queue a job
      parameters:
        - $ref: "#/components/parameters/wait"
        - $ref: "#/components/parameters/timeout"
        - name: Idempotency-Key
          in: header
          description: >-
            The same key and body give the same job for as long as it is kept. The same key with
            another body is a 422.
          schema: {type: string, pattern: "^[ -~]{1,255}$"}
      requestBody: {$ref: "#/components/requestBodies/Job"}
      responses:
        "202":
          description: The job is on disk, and will run even if the daemon is killed.
          headers:
            Location: {required: true, schema: {type: string, pattern: "^/v1/jobs/"}}
          content:
            application/json: {schema: {$ref: "#/components/schemas/Status"}}
        "400": {$ref: "#/components/responses/Malformed"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "422": {$ref: "#/components/responses/Invalid"}
        "429": {$ref: "#/components/responses/TryAgain"}
        default: {$ref: "#/components/responses/Problem"}
    get:
      operationId: listJobs
      summary: List the jobs, newest first
      parameters:
        - {name: status, in: query, schema: {$ref: "#/components/schemas/State"}}
        - name: limit
          in: query
          schema: {type: integer, minimum: 1, maximum: 1000, default: 100}
        - {name: cursor, in: query, description: The last page's `next`., schema: {type: string}}
      responses:
        "200":
          description: One page of statuses, without their summaries and errors.
          content:
            application/json:
              schema:
                type: object
                required: [jobs, next]
                properties:
                  jobs: {type: array, items: {$ref: "#/components/schemas/Status"}}
                  next: {type: [string, "null"], description: Null on the last page.}
        "400": {$ref: "#/components/responses/Malformed"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/jobs/{id}:
    parameters: [{$ref: "#/components/parameters/id"}]
    get:
      operationId: getJob
      summary: Read a job's status
      parameters: [{$ref: "#/components/parameters/wait"}]
      responses:
        "200": {$ref: "#/components/responses/Status"}
        "404": {$ref: "#/components/responses/NotFound"}
        default: {$ref: "#/components/responses/Problem"}
    delete:
      operationId: deleteJob
      summary: Cancel a live job, or remove an ended one
      responses:
        "200": {$ref: "#/components/responses/Status"}
        "204": {description: "The job had ended, and is now removed."}
        "404": {$ref: "#/components/responses/NotFound"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/jobs/{id}/result:
    parameters: [{$ref: "#/components/parameters/id"}]
    get:
      operationId: getResult
      summary: Read a job's result
      description: A failed job gives its error, as a 422 or a 500.
      parameters:
        - $ref: "#/components/parameters/format"
        - $ref: "#/components/parameters/field"
        - $ref: "#/components/parameters/slice"
        - $ref: "#/components/parameters/size"
        - $ref: "#/components/parameters/range"
        - $ref: "#/components/parameters/wait"
      responses:
        "200": {$ref: "#/components/responses/Result"}
        "404": {$ref: "#/components/responses/NotFound"}
        "409":
          description: The job is still live, or was cancelled.
          content: &problem
            application/problem+json: {schema: {$ref: "#/components/schemas/Problem"}}
        "422": {$ref: "#/components/responses/Invalid"}
        "429": {$ref: "#/components/responses/TryAgain"}
        default: {$ref: "#/components/responses/Problem"}

  /healthz:
    get:
      operationId: getHealth
      summary: Whether the daemon answers
      security: []
      responses:
        "200":
          description: It does.
          content:
            application/json:
              schema:
                type: object
                required: [status, version]
                properties: {status: {const: ok}, version: {type: string}}

  /readyz:
    get:
      operationId: getReadiness
      summary: Whether the daemon can take jobs
      security: []
      responses:
        "200":
          description: The store answers, the disk has room, and the daemon is not stopping.
          content:
            application/json:
              schema: {type: object, required: [status], properties: {status: {const: ready}}}
        "503": {$ref: "#/components/responses/TryAgain"}

  /metrics:
    get:
      operationId: getMetrics
      summary: Metrics for Prometheus
      security: []
      responses:
        "200":
          description: The text format, version 0.0.4. Every name begins with `cfm_`.
          content: {text/plain: {}}

  /openapi.json:
    get:
      operationId: getSpecification
      summary: This specification
      security: []
      responses:
        "200": {description: As JSON., content: {application/json: {}}}

  /examples:
    get:
      operationId: listExamples
      summary: Name the example jobs
      security: []
      responses:
        "200":
          description: Their names.
          content:
            application/json: {schema: {type: array, items: {type: string}}}

  /examples/{name}.json:
    get:
      operationId: getExample
      summary: Read an example job
      security: []
      parameters: [{name: name, in: path, required: true, schema: {type: string}}]
      responses:
        "200":
          description: The job.
          content:
            application/json: {schema: {$ref: "#/components/schemas/Job"}}
        "404": {$ref: "#/components/responses/NotFound"}

  /:
    get:
      operationId: getViewer
      summary: The viewer
      security: []
      responses:
        "200": {description: A page that edits and solves jobs., content: {text/html: {}}}

components:
  securitySchemes:
    token:
      type: http
      scheme: bearer
      description: The daemon's CFM_TOKEN, if it has one.

  parameters:
    id:
      {name: id, in: path, required: true, schema: {$ref: "#/components/schemas/Id"}}
    wait:
      name: wait
      in: query
      description: Holds the reply until the job ends or these seconds, at most 300, have passed.
      schema: {type: number, minimum: 0, default: 0}
    timeout:
      name: timeout
      in: query
      description: The seconds that the job may run, up to the daemon's --max-time.
      schema: {type: number, exclusiveMinimum: 0}
    format:
      name: format
      in: query
      description: >-
        `raw` is the data of `npy` without its header: little-endian, in C order. `dx` is OpenDX,
        and `vtp` holds the `surface` output. `bundle` is one line of JSON, the summary with
        `arrays`, a list of each one's `name`, `dtype`, `shape` and `offset` in the bytes that
        follow the line.
      schema: {enum: [json, npy, raw, vti, png, csv, dx, vtp, bundle], default: json}
    field:
      name: field
      in: query
      description: >-
        One of the job's outputs, its `probes`, or `none` for the summary alone. Without it, json,
        bundle, vti and csv hold every output that they can, and the other formats the first in the
        order here.
      schema: {enum: [solution, gradient, region, flux, surface, probes, none]}
    slice:
      name: slice
      in: query
      description: >-
        For png in 3-D: an axis, a node along z, or both, as in `y:12`. The default is the middle
        of z.
      schema: {type: string, pattern: "^([xyz]|([xyz]:)?[0-9]+)$"}
    size:
      name: size
      in: query
      description: For png, the pixels along the longer side.
      schema: {type: integer, minimum: 16, maximum: 2048}
    range:
      name: range
      in: query
      description: For png, the values at the ends of the colour map, as `low,high`.
      schema: {type: string, pattern: "^[^,]+,[^,]+$"}

  requestBodies:
    Job:
      required: true
      description: >-
        A body of any type but multipart/form-data is read as JSON. It may be compressed with gzip
        or deflate, and --max-body then bounds what it expands to.
      content:
        application/json: {schema: {$ref: "#/components/schemas/Job"}}
        multipart/form-data:
          schema:
            type: object
            required: [job]
            properties:
              job: {$ref: "#/components/schemas/Job"}
              set:
                description: Each is NAME=VALUE, and replaces one of the job's parameters.
                type: array
                items: {type: string}
            additionalProperties:
              description: A file, under the name that the job's `file` gives.
              contentMediaType: application/octet-stream

  responses:
    Result:
      description: The result. The X-Cfm headers come with every format but json and bundle.
      headers:
        X-Cfm-Shape:
          description: In array order. The last axis of a vector or a table is its column.
          schema: {type: string, pattern: "^[0-9]+(,[0-9]+)+$"}
        X-Cfm-Dtype: {schema: {enum: ["<f8", "<u2"]}}
        X-Cfm-Axes: {schema: {$ref: "#/components/schemas/Axes"}}
        X-Cfm-Field: {schema: {enum: [solution, gradient, region, flux, surface, probes]}}
        X-Cfm-Warnings: {description: How many there are., schema: {type: integer}}
        X-Cfm-Error-Linf: {schema: {type: number}}
        X-Cfm-Error-L2: {schema: {type: number}}
        X-Cfm-Error-L1: {schema: {type: number}}
        X-Cfm-Error-Gradient-Linf: {schema: {type: number}}
        X-Cfm-Error-Estimated-Linf: {schema: {type: number}}
        X-Cfm-Range:
          description: For png, the values at the ends of the colour map, as `low,high`.
          schema: {type: string}
      content:
        application/json: {schema: {$ref: "#/components/schemas/Result"}}
        application/octet-stream: {}
        image/png: {}
        text/csv: {}
        text/plain: {}
    Status:
      description: The job's status.
      content:
        application/json: {schema: {$ref: "#/components/schemas/Status"}}
    Malformed: {description: The body or the query cannot be parsed., content: *problem}
    NotFound: {description: "There is no such thing, or it has expired.", content: *problem}
    TooLarge: {description: The body is over the daemon's --max-body., content: *problem}
    Invalid:
      description: The job is invalid or too large, or failed for a cause in the job.
      content: *problem
    TryAgain:
      description: The daemon cannot take a job now.
      headers:
        Retry-After: {required: true, description: Seconds., schema: {type: integer}}
      content: *problem
    Problem:
      description: >-
        401 for a missing or wrong token, 403 for a page from another origin, 408 for a body that
        comes too slowly, 500 for a fault of the daemon, 503 while it cannot serve, 507 for a full
        disk.
      content: *problem

  schemas:
    Job:
      description: >-
        The plain form of a job. The daemon also reads what common tools write in its place, such
        as a bare NaN, or a list of one collapsed to its element.
      type: object
      required: [grid]
      additionalProperties: false
      properties:
        description: {type: string}
        parameters:
          description: Named numbers, or formulas of earlier ones, for use in every formula.
          type: object
          additionalProperties: {$ref: "#/components/schemas/Value"}
        grid: {$ref: "#/components/schemas/Grid"}
        beta: {$ref: "#/components/schemas/Beta"}
        source: {$ref: "#/components/schemas/Field"}
        reaction: {$ref: "#/components/schemas/Field"}
        exact: {$ref: "#/components/schemas/Field"}
        interfaces: {type: array, items: {$ref: "#/components/schemas/Interface"}}
        voxels: {$ref: "#/components/schemas/Voxels"}
        charges:
          anyOf:
            - type: array
              items:
                type: object
                required: [at, charge]
                additionalProperties: false
                properties:
                  at: {$ref: "#/components/schemas/Values"}
                  charge: {$ref: "#/components/schemas/Value"}
            - $ref: "#/components/schemas/Rows"
        boundary: {$ref: "#/components/schemas/Boundary"}
        solver:
          type: object
          additionalProperties: false
          properties:
            order: {enum: [2, 4, 6], default: 4}
            correction: {enum: [polynomial, hermite], default: polynomial}
            linear: {enum: [auto, superlu, transform, multigrid], default: auto}
            estimate_error: {type: boolean, default: false}
        outputs: {type: array, items: {$ref: "#/components/schemas/Output"}, default: [solution]}
        probes: {$ref: "#/components/schemas/Rows"}
        report:
          type: object
          additionalProperties: false
          properties:
            integrals: {type: boolean, default: false}
            conductivity: {anyOf: [{type: boolean}, {type: array, items: {enum: [x, "y", z]}}]}
            capacitance: {type: boolean, default: false}
        units:
          description: Names to show beside the results. They convert nothing.
          type: object
          propertyNames: {enum: [solution, capacitance, conductivity, reaction_energy]}
          additionalProperties: {type: string, maxLength: 40}
        array_axes: {$ref: "#/components/schemas/Axes"}
    Value: {description: "A number, or a formula of the parameters.", type: [number, string]}
    Values: {type: array, items: {$ref: "#/components/schemas/Value"}, minItems: 2, maxItems: 3}
    Lengths:
      description: One for all axes, or one for each.
      anyOf: [{$ref: "#/components/schemas/Value"}, {$ref: "#/components/schemas/Values"}]
    Grid:
      description: >-
        Nodes need min, max, and shape or spacing. The shape counts both ends, on periodic axes
        too. Voxels fill the box, and need max or spacing.
      type: object
      additionalProperties: false
      properties:
        min: {$ref: "#/components/schemas/Values"}
        max: {$ref: "#/components/schemas/Values"}
        shape: {$ref: "#/components/schemas/Values"}
        spacing: {$ref: "#/components/schemas/Lengths"}
        axisymmetric: {type: boolean, default: false}
    Material:
      description: What is absent comes from the enclosing region, or from the top of the job.
      type: object
      additionalProperties: false
      properties:
        beta: {$ref: "#/components/schemas/Beta"}
        source: {$ref: "#/components/schemas/Field"}
        reaction: {$ref: "#/components/schemas/Field"}
        exact: {$ref: "#/components/schemas/Field"}
    Voxels:
      type: object
      oneOf: [{required: [labels, materials]}, {required: [beta]}]
      additionalProperties: false
      properties:
        labels:
          anyOf: [{$ref: "#/components/schemas/Array"}, {$ref: "#/components/schemas/Samples"}]
        materials:
          description: By label.
          type: object
          additionalProperties: {$ref: "#/components/schemas/Material"}
        beta: {$ref: "#/components/schemas/Beta"}
    Rows:
      description: A row for each point, with a charge or a radius after its coordinates.
      anyOf:
        - $ref: "#/components/schemas/Array"
        - type: object
          required: [file]
          additionalProperties: false
          properties:
            file: {type: string}
            name: {type: string}
            dtype: {type: string}
            shape: {type: array, items: {$ref: "#/components/schemas/Value"}}
            scale: {$ref: "#/components/schemas/Lengths"}
            offset: {$ref: "#/components/schemas/Lengths"}
    Outline:
      description: A level set as an STL or a PQR file, a 2-D polygon, or the union of spheres.
      type: object
      oneOf: [{required: [file]}, {required: [polygon]}, {required: [spheres]}]
      additionalProperties: false
      properties:
        file: {type: string}
        polygon: {$ref: "#/components/schemas/Rows"}
        spheres: {$ref: "#/components/schemas/Rows"}
        probe: {$ref: "#/components/schemas/Value"}
        scale: {$ref: "#/components/schemas/Lengths"}
        offset: {$ref: "#/components/schemas/Lengths"}
    Point: {type: array, items: {type: number}, minItems: 2, maxItems: 3}
    Axes:
      description: The axis order of every array, in and out. The default is xy or xyz.
      enum: [xy, yx, xyz, xzy, yxz, yzx, zxy, zyx]
    Output: {enum: [solution, gradient, region, flux, surface]}
    Beta:
      description: Positive, or 0 for an insulator inside an interface or in voxels.
      anyOf:
        - $ref: "#/components/schemas/Field"
        - type: object
          required: [tensor]
          additionalProperties: false
          properties:
            tensor:
              type: array
              items: {type: array, items: {$ref: "#/components/schemas/Field"}}
    Array:
      description: Numbers, nested or flat. Null means no value here.
      type: array
      items:
        anyOf: [{type: [number, string, "null", boolean]}, {$ref: "#/components/schemas/Array"}]
    Field:
      anyOf:
        - {type: number}
        - {type: string, description: A formula., examples: ["exp(x)*cos(y)"]}
        - $ref: "#/components/schemas/Array"
        - $ref: "#/components/schemas/Samples"
    Samples:
      type: object
      oneOf: [{required: [values]}, {required: [file]}]
      additionalProperties: false
      properties:
        values: {$ref: "#/components/schemas/Array"}
        file: {type: string, description: The name of a part of the same form.}
        name: {type: string, description: Of an array in a .npz file.}
        dtype: {type: string, description: "NumPy's, for a raw file.", examples: [uint8, "<f8"]}
        shape:
          description: Of a flat array, in array order.
          type: array
          items: {$ref: "#/components/schemas/Value"}
        grid:
          description: >-
            The samples' own grid. Local coordinates s lie at origin + sum of s[k]*directions[k].
          type: object
          required: [min, max]
          additionalProperties: false
          properties:
            min: {$ref: "#/components/schemas/Values"}
            max: {$ref: "#/components/schemas/Values"}
            shape: {$ref: "#/components/schemas/Values"}
            origin: {$ref: "#/components/schemas/Values"}
            directions: {type: array, items: {$ref: "#/components/schemas/Values"}}
        gradient:
          description: For a level set only, one array for each axis of its grid.
          type: array
          items:
            anyOf: [{$ref: "#/components/schemas/Array"}, {$ref: "#/components/schemas/Samples"}]
    Interface:
      description: Formulas in `jump` and `flux_jump` may also use nx, ny, nz and kappa.
      type: object
      required: [level_set]
      additionalProperties: false
      properties:
        name: {type: string}
        level_set:
          anyOf: [{$ref: "#/components/schemas/Field"}, {$ref: "#/components/schemas/Outline"}]
        covers: {type: boolean, default: false}
        positive_inside: {type: boolean, default: false}
        jump: {$ref: "#/components/schemas/Field"}
        flux_jump:
          description: The jump in beta du/dn, or as `vector` the jump in beta grad u.
          anyOf:
            - $ref: "#/components/schemas/Field"
            - type: object
              required: [vector]
              additionalProperties: false
              properties:
                vector: {type: array, items: {$ref: "#/components/schemas/Field"}}
        resistance: {$ref: "#/components/schemas/Field"}
        inside: {$ref: "#/components/schemas/Material"}
        dirichlet: {$ref: "#/components/schemas/Field"}
        neumann: {$ref: "#/components/schemas/Field"}
        robin: {$ref: "#/components/schemas/Robin"}
        conductor:
          type: object
          additionalProperties: false
          properties:
            charge: {$ref: "#/components/schemas/Value"}
    Boundary:
      description: One condition for all faces, which a face's own key or `periodic` overrides.
      type: object
      additionalProperties: false
      properties:
        dirichlet: {$ref: "#/components/schemas/Field"}
        neumann: {$ref: "#/components/schemas/Field"}
        robin: {$ref: "#/components/schemas/Robin"}
        open: {$ref: "#/components/schemas/Field"}
        periodic: {type: array, items: {enum: [x, "y", z]}}
        x_min: {$ref: "#/components/schemas/Face"}
        x_max: {$ref: "#/components/schemas/Face"}
        y_min: {$ref: "#/components/schemas/Face"}
        y_max: {$ref: "#/components/schemas/Face"}
        z_min: {$ref: "#/components/schemas/Face"}
        z_max: {$ref: "#/components/schemas/Face"}
    Face:
      description: A condition, or a list of them, of which the first that applies holds.
      anyOf:
        - $ref: "#/components/schemas/Condition"
        - {type: array, items: {$ref: "#/components/schemas/Condition"}}
    Condition:
      type: object
      oneOf: [{required: [dirichlet]}, {required: [neumann]}, {required: [robin]}]
      additionalProperties: false
      properties:
        dirichlet: {$ref: "#/components/schemas/Field"}
        neumann: {$ref: "#/components/schemas/Field"}
        robin: {$ref: "#/components/schemas/Robin"}
        where: {$ref: "#/components/schemas/Field"}
    Robin:
      description: du/dn + alpha u = value, with n outwards, as for `neumann`.
      type: object
      required: [alpha, value]
      additionalProperties: false
      properties:
        alpha: {$ref: "#/components/schemas/Field"}
        value: {$ref: "#/components/schemas/Field"}

    Result:
      type: object
      required: [grid, array_axes, outputs, errors, solver, timings, warnings]
      properties:
        grid:
          type: object
          required: [min, max, shape]
          properties:
            min: {$ref: "#/components/schemas/Point"}
            max: {$ref: "#/components/schemas/Point"}
            shape: {type: array, items: {type: integer, minimum: 1}}
            voxels: {const: true, description: "They fill the box, and hold their centres' values."}
            axisymmetric: {const: true}
        labels:
          description: For voxels with materials, the label of each region.
          type: array
          items: {type: integer}
        array_axes: {$ref: "#/components/schemas/Axes"}
        outputs: {type: array, items: {$ref: "#/components/schemas/Output"}}
        errors:
          description: Only the norms that were computed. All but the estimate need `exact`.
          type: object
          properties:
            linf: {type: number, description: The largest error at a node.}
            l2: {type: number, description: The root mean square over the nodes.}
            l1: {type: number, description: The mean over the nodes.}
            gradient_linf: {type: number, description: With the output `gradient`.}
            estimated_linf: {type: number, description: With `estimate_error`.}
        solver:
          type: object
          required: [linear, order, correction, iterations, residual]
          properties:
            linear: {enum: [superlu, transform, multigrid]}
            order: {enum: [2, 4, 6], description: "That ran, which may be below the job's."}
            correction: {enum: [polynomial, hermite]}
            iterations: {type: integer, description: 0 for a direct solve.}
            residual: {type: [number, "null"], description: "Relative, in the maximum norm."}
        timings:
          description: Seconds.
          type: object
          required: [total]
          additionalProperties: {type: number}
        warnings: {type: array, items: {$ref: "#/components/schemas/Warning"}}
        integrals: {$ref: "#/components/schemas/Integrals"}
        conductivity: {$ref: "#/components/schemas/Conductivity"}
        capacitance: {$ref: "#/components/schemas/Capacitance"}
        reaction_energy: {$ref: "#/components/schemas/Number"}
        charges: {$ref: "#/components/schemas/Reactions"}
        estimated_errors:
          description: With `estimate_error`, the reports again, with each number's error for it.
          type: object
          properties:
            integrals: {$ref: "#/components/schemas/Integrals"}
            conductivity: {$ref: "#/components/schemas/Conductivity"}
            capacitance: {$ref: "#/components/schemas/Capacitance"}
            reaction_energy: {$ref: "#/components/schemas/Number"}
            charges: {$ref: "#/components/schemas/Reactions"}
        units: {description: The job's own., type: object, additionalProperties: {type: string}}
        probes: {type: array, items: {$ref: "#/components/schemas/Probe"}}
        fields:
          type: object
          properties:
            solution: {$ref: "#/components/schemas/Array"}
            gradient: {$ref: "#/components/schemas/Array"}
            region: {$ref: "#/components/schemas/Array"}
            flux: {$ref: "#/components/schemas/Array"}
            surface: {type: array, items: {$ref: "#/components/schemas/Surface"}}
    Number:
      description: Null where it does not exist, as in a body, or was not computed.
      type: [number, "null"]
    Numbers: {type: array, items: {$ref: "#/components/schemas/Number"}}
    Integrals:
      type: object
      required: [walls, interfaces, regions]
      properties:
        walls:
          description: By face name. The flux is that of beta du/dn, out of the box.
          type: object
          additionalProperties:
            type: object
            required: [area, flux]
            properties:
              area: {$ref: "#/components/schemas/Number"}
              flux: {$ref: "#/components/schemas/Number"}
        interfaces:
          description: The flux of beta du/dn and the mean of u are those of the outer side.
          type: array
          items:
            type: object
            required: [area, flux, mean]
            properties:
              name: {type: string}
              area: {$ref: "#/components/schemas/Number"}
              flux: {$ref: "#/components/schemas/Number"}
              mean: {$ref: "#/components/schemas/Number"}
        regions:
          description: By region number. The energy is half the integral of beta |grad u|^2.
          type: array
          items:
            type: object
            required: [volume, mean, energy, mean_flux]
            properties:
              volume: {$ref: "#/components/schemas/Number"}
              mean: {$ref: "#/components/schemas/Number"}
              energy: {$ref: "#/components/schemas/Number"}
              mean_flux: {$ref: "#/components/schemas/Numbers"}
    Conductivity:
      description: In x, y, z order. The porosity and tortuosity come where one phase conducts.
      type: object
      required: [tensor]
      properties:
        tensor: {type: array, items: {$ref: "#/components/schemas/Numbers"}}
        porosity: {$ref: "#/components/schemas/Number"}
        tortuosity: {$ref: "#/components/schemas/Numbers"}
    Capacitance:
      description: Entry i, j is the charge on body i with j at 1 and the others at 0.
      type: object
      required: [names, matrix]
      properties:
        names: {type: array, items: {type: string}}
        matrix: {type: array, items: {$ref: "#/components/schemas/Numbers"}}
    Reactions:
      description: For each charge, u there less the potential of its own region's charges.
      type: array
      items:
        type: object
        required: [reaction_potential]
        properties:
          reaction_potential: {$ref: "#/components/schemas/Number"}
    Surface:
      description: One interface, with u and beta du/dn on both sides of each vertex.
      type: object
      required: [vertices, elements, value_outside, value_inside, flux_outside, flux_inside]
      properties:
        vertices: {type: array, items: {$ref: "#/components/schemas/Numbers"}}
        elements:
          description: Segments or triangles, whose right-hand normals point outside.
          type: array
          items: {type: array, items: {type: integer}}
        value_outside: {$ref: "#/components/schemas/Numbers"}
        value_inside: {$ref: "#/components/schemas/Numbers"}
        flux_outside: {$ref: "#/components/schemas/Numbers"}
        flux_inside: {$ref: "#/components/schemas/Numbers"}
    Warning:
      type: object
      required: [code, message]
      properties:
        code: {type: string, examples: [under_resolved, no_interface, mask]}
        severity:
          description: >-
            A note says nothing against the numbers. With a minor warning u is probably right to 1%
            of its range, and with a major one it may not be. Absent if stored in format 1.
          enum: [note, minor, major]
        message: {type: string}
        interface: {type: integer, description: An index into the job's `interfaces`.}
        at: {$ref: "#/components/schemas/Point"}
    Probe:
      type: object
      required: [at, value, gradient, region]
      properties:
        at: {$ref: "#/components/schemas/Point"}
        value: {$ref: "#/components/schemas/Number"}
        gradient: {$ref: "#/components/schemas/Numbers"}
        region:
          description: 0 outside every interface, and k + 1 directly inside `interfaces[k]`.
          type: integer

    Id: {type: string, pattern: "^[0-9a-f]{32}$"}
    State: {enum: [queued, running, succeeded, failed, cancelled]}
    Date: {type: [string, "null"], format: date-time}
    Status:
      type: object
      required: [id, status, created, started, finished, expires, attempts, stage, progress]
      properties:
        id: {$ref: "#/components/schemas/Id"}
        status: {$ref: "#/components/schemas/State"}
        created: {$ref: "#/components/schemas/Date"}
        started: {$ref: "#/components/schemas/Date"}
        finished: {$ref: "#/components/schemas/Date"}
        expires: {$ref: "#/components/schemas/Date"}
        attempts: {type: integer, description: How many times a worker has taken the job.}
        stage: {type: [string, "null"], examples: [geometry, correction, linear]}
        progress: {type: number, minimum: 0, maximum: 1}
        summary:
          $ref: "#/components/schemas/Result"
          description: A succeeded job's result, without its fields and probes.
        error: {$ref: "#/components/schemas/Problem"}
    Problem:
      description: RFC 9457.
      type: object
      required: [type, title, status, detail]
      properties:
        type: {type: string}
        title: {type: string}
        status: {type: integer}
        detail: {type: string, description: What is wrong and what to change.}
        pointer: {type: string, description: A JSON pointer into the job.}
        code: {type: string, examples: [queue_full, not_converged, deadline]}
