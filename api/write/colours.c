/* A path through Ottosson's Oklab space along which lightness rises evenly, so that equal steps in
 * a field look equal, in grey and to colour-blind eyes too. */
#include "api/write/colours.h"

#include <math.h>

static double encode_srgb(double linear)
{
    linear = fmin(fmax(linear, 0), 1);
    return linear < 0.0031308 ? 12.92 * linear : 1.055 * pow(linear, 1 / 2.4) - 0.055;
}

void api_colour_at(double fraction, float rgb[3])
{
    static const double cone_roots[3][2] = {
        {0.39634, 0.21580}, {-0.10556, -0.06385}, {-0.08948, -1.29149}};
    static const double from_cones[3][3] = {
        {4.07674, -3.30771, 0.23097}, {-1.26844, 2.60976, -0.34132}, {-0.00420, -0.70342, 1.70761}};
    double lightness = 0.28 + 0.61 * fraction;
    double hue = (312 - 210 * fraction) * M_PI / 180;
    /* The chroma dips where sRGB has no strong cyan. */
    double chroma = 0.125 + 0.055 * fraction - 0.058 * exp(-pow((fraction - 0.45) / 0.24, 2));
    double cones[3];
    for (int k = 0; k < 3; k++)
        cones[k] = pow(
            lightness + chroma * (cone_roots[k][0] * cos(hue) + cone_roots[k][1] * sin(hue)), 3);
    for (int k = 0; k < 3; k++) {
        const double *row = from_cones[k];
        rgb[k] =
            (float)(255 * encode_srgb(row[0] * cones[0] + row[1] * cones[1] + row[2] * cones[2]));
    }
}
