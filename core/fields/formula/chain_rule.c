/* For f(a, b):  f_k = f_a a_k + f_b b_k,  and
 * f_kl = f_a a_kl + f_b b_kl + f_aa a_k a_l + f_ab (a_k b_l + b_k a_l) + f_bb b_k b_l. */
#include "core/fields/formula/chain_rule.h"

#include <math.h>

static const double zeros[CFM_LANES] = {0};
static const double ones[CFM_LANES] = {1, 1, 1, 1, 1, 1, 1, 1};
static const double minus_ones[CFM_LANES] = {-1, -1, -1, -1, -1, -1, -1, -1};

/* f_a, f_b, f_aa, f_ab and f_bb. A row without data is 0. */
enum { A, B, AA, AB, BB, PARTIALS };

typedef struct {
    cfm_row row[PARTIALS];
    double storage[PARTIALS][CFM_BATCH];
} partials;

typedef struct {
    double first, second;
} slopes;

/* f' and f'' at x. `other` is the cosine for a sine, and so on. */
CFM_INLINE slopes unary_slopes(cfm_op op, double x, double f, double other)
{
    double d = 0;
    switch (op) {
    case CFM_OP_SQUARE:
        return (slopes){2 * x, 2};
    case CFM_OP_SQRT:
        d = 0.5 / f;
        return (slopes){d, -2 * d * d * d};
    case CFM_OP_ABS:
        return (slopes){x == 0 ? 0 : copysign(1, x), 0};
    case CFM_OP_EXP:
        return (slopes){f, f};
    case CFM_OP_EXPM1:
        return (slopes){f + 1, f + 1};
    case CFM_OP_LOG:
    case CFM_OP_LOG1P:
        d = 1 / (op == CFM_OP_LOG ? x : 1 + x);
        return (slopes){d, -d * d};
    case CFM_OP_SIN:
        return (slopes){other, -f};
    case CFM_OP_COS:
        return (slopes){-other, -f};
    case CFM_OP_SINH:
    case CFM_OP_COSH:
        return (slopes){other, f};
    case CFM_OP_TAN:
        return (slopes){1 + f * f, 2 * f * (1 + f * f)};
    case CFM_OP_TANH:
        d = 1 / (other * other);
        return (slopes){d, -2 * f * d};
    case CFM_OP_ASIN:
    case CFM_OP_ACOS:
        d = (op == CFM_OP_ASIN ? 1 : -1) / sqrt(1 - x * x);
        return (slopes){d, x * d * d * d};
    case CFM_OP_ASINH:
    case CFM_OP_ACOSH:
        d = 1 / sqrt(x * x + (op == CFM_OP_ASINH ? 1 : -1));
        return (slopes){d, -x * d * d * d};
    case CFM_OP_ATAN:
        d = 1 / (1 + x * x);
        return (slopes){d, -2 * x * d * d};
    case CFM_OP_ATANH:
        d = 1 / (1 - x * x);
        return (slopes){d, 2 * x * d * d};
    case CFM_OP_ERF:
    case CFM_OP_ERFC:
        d = (op == CFM_OP_ERF ? M_2_SQRTPI : -M_2_SQRTPI) * exp(-x * x);
        return (slopes){d, -2 * x * d};
    default: /* the cube root */
        d = 1 / (3 * f * f);
        return (slopes){d, -2 * d / (3 * x)};
    }
}

CFM_INLINE void store_unary(cfm_op op, size_t i, double x, double f, partials *p)
{
    slopes found = unary_slopes(op, x, f, p->storage[B][i]);
    p->storage[A][i] = found.first;
    p->storage[AA][i] = found.second;
}

static cfm_op companion(cfm_op op)
{
    static const uint8_t table[CFM_OP_POW] = {
        [CFM_OP_SIN] = CFM_OP_COS,   [CFM_OP_COS] = CFM_OP_SIN,   [CFM_OP_SINH] = CFM_OP_COSH,
        [CFM_OP_COSH] = CFM_OP_SINH, [CFM_OP_TANH] = CFM_OP_COSH,
    };
    return table[op];
}

/* Squares and roots are most of every distance, so they get loops of their own. */
CFM_KERNEL static void unary_partials(cfm_op op, size_t vectors, cfm_row x, const double *f,
                                      partials *p)
{
    if (companion(op) != CFM_OP_CONSTANT)
        cfm_op_apply(companion(op), vectors, (cfm_row[3]){x}, p->storage[B]);
    if (op == CFM_OP_SQUARE) {
        CFM_EACH_LANE(vectors, store_unary(CFM_OP_SQUARE, CFM_HERE, CFM_AT(x), f[CFM_HERE], p))
    } else if (op == CFM_OP_SQRT) {
        CFM_EACH_LANE(vectors, store_unary(CFM_OP_SQRT, CFM_HERE, CFM_AT(x), f[CFM_HERE], p))
    } else {
        CFM_EACH_LANE(vectors, store_unary(op, CFM_HERE, CFM_AT(x), f[CFM_HERE], p))
    }
    p->row[A] = cfm_row_of(p->storage[A]);
    p->row[AA] = cfm_row_of(p->storage[AA]);
}

CFM_INLINE void store_quotient(size_t i, double b, double f, partials *p)
{
    double inverse = 1 / b;
    p->storage[A][i] = inverse;
    p->storage[B][i] = -f * inverse;
    p->storage[AA][i] = 0;
    p->storage[AB][i] = -inverse * inverse;
    p->storage[BB][i] = 2 * f * inverse * inverse;
}

CFM_INLINE void store_angle(size_t i, double a, double b, partials *p)
{
    double inverse = 1 / (a * a + b * b);
    double along_a = b * inverse;
    double along_b = -a * inverse;
    p->storage[A][i] = along_a;
    p->storage[B][i] = along_b;
    p->storage[AA][i] = 2 * along_a * along_b;
    p->storage[AB][i] = along_b * along_b - along_a * along_a;
    p->storage[BB][i] = -2 * along_a * along_b;
}

/* storage[B] comes in as log a. */
CFM_INLINE void store_power(size_t i, double a, double b, double f, partials *p)
{
    double logarithm = p->storage[B][i];
    double once = f == 0 && b > 1 ? 0 : f / a;
    double twice = f == 0 && b > 2 ? 0 : once / a;
    p->storage[A][i] = b * once;
    p->storage[B][i] = f * logarithm;
    p->storage[AA][i] = b * (b - 1) * twice;
    p->storage[AB][i] = once * (1 + b * logarithm);
    p->storage[BB][i] = f * logarithm * logarithm;
}

CFM_KERNEL static void binary_partials(cfm_op op, size_t vectors, cfm_row a, cfm_row b,
                                       const double *f, partials *p)
{
    if (op == CFM_OP_DIVIDE) {
        CFM_EACH_LANE(vectors, store_quotient(CFM_HERE, CFM_AT(b), f[CFM_HERE], p))
    } else if (op == CFM_OP_ATAN2) {
        CFM_EACH_LANE(vectors, store_angle(CFM_HERE, CFM_AT(a), CFM_AT(b), p))
    } else {
        cfm_op_apply(CFM_OP_LOG, vectors, (cfm_row[3]){a}, p->storage[B]);
        CFM_EACH_LANE(vectors, store_power(CFM_HERE, CFM_AT(a), CFM_AT(b), f[CFM_HERE], p))
    }
    for (int k = 0; k < PARTIALS; k++)
        p->row[k] = cfm_row_of(p->storage[k]);
}

static void find_partials(cfm_op op, size_t vectors, const cfm_jets *operands, const double *f,
                          partials *p)
{
    for (int k = 0; k < PARTIALS; k++)
        p->row[k].data = NULL;
    if (op == CFM_OP_NEGATE) {
        p->row[A] = (cfm_row){minus_ones, 0};
    } else if (op == CFM_OP_ADD || op == CFM_OP_SUBTRACT) {
        p->row[A] = (cfm_row){ones, 0};
        p->row[B] = (cfm_row){op == CFM_OP_ADD ? ones : minus_ones, 0};
    } else if (op == CFM_OP_MULTIPLY) {
        p->row[A] = operands[1].value;
        p->row[B] = operands[0].value;
        p->row[AB] = (cfm_row){ones, 0};
    } else if (cfm_op_arity(op) == 1) {
        unary_partials(op, vectors, operands[0].value, f, p);
    } else {
        binary_partials(op, vectors, operands[0].value, operands[1].value, f, p);
    }
}

/* A zero factor wins over an infinite one, so that sqrt(x^2 + y^2) * z has a slope on its axis. */
CFM_INLINE double times(double a, double b)
{
    double product = a * b;
    return a == 0 || b == 0 ? 0 : product;
}

/* out = (adds ? out : 0) + p q r, where r may have no data. */
CFM_KERNEL static void accumulate(size_t vectors, bool adds, cfm_row p, cfm_row q, cfm_row r,
                                  double *out)
{
    cfm_row before = adds ? cfm_row_of(out) : (cfm_row){zeros, 0};
    if (r.data) {
        CFM_EACH_LANE(vectors, out[CFM_HERE] =
                                   CFM_AT(before) + times(CFM_AT(p), times(CFM_AT(q), CFM_AT(r))))
    } else {
        CFM_EACH_LANE(vectors, out[CFM_HERE] = CFM_AT(before) + times(CFM_AT(p), CFM_AT(q)))
    }
}

static bool has_part(const cfm_jets *jets, int part)
{
    return jets->parts >> part & 1U;
}

static cfm_row part_of(const cfm_jets *jets, const cfm_jet_layout *layout, int part)
{
    if (!has_part(jets, part))
        return (cfm_row){zeros, 0};
    return cfm_row_of(jets->value.data + (size_t)part * layout->pitch);
}

/* One part of the result; false if it is 0. */
static bool combine(const partials *p, int arity, const cfm_jet_layout *layout,
                    const cfm_jets *operands, int part, double *out)
{
    bool written = false;
    for (int i = 0; i < arity; i++)
        if (has_part(&operands[i], part)) {
            accumulate(layout->vectors, written, p->row[A + i], part_of(&operands[i], layout, part),
                       (cfm_row){0}, out);
            written = true;
        }
    for (int pair = 0; part >= CFM_JET_HESSIAN && pair < arity * arity; pair++) {
        const cfm_jets *left = &operands[pair / 2];
        const cfm_jets *right = &operands[pair % 2];
        cfm_row curvature = p->row[AA + pair / 2 + pair % 2];
        int k = CFM_JET_GRADIENT + cfm_hessian_axes[part - CFM_JET_HESSIAN][0];
        int l = CFM_JET_GRADIENT + cfm_hessian_axes[part - CFM_JET_HESSIAN][1];
        if (curvature.data && has_part(left, k) && has_part(right, l)) {
            accumulate(layout->vectors, written, curvature, part_of(left, layout, k),
                       part_of(right, layout, l), out);
            written = true;
        }
    }
    return written;
}

/* min, max and if take every derivative from the operand that gave the value. */
static unsigned select_parts(cfm_op op, const cfm_jet_layout *layout, const cfm_jets *operands,
                             double *out)
{
    double first_won[CFM_BATCH];
    const cfm_jets *choices = op == CFM_OP_IF ? operands + 1 : operands;
    cfm_row rows[3] = {operands[0].value, cfm_row_of(out)};
    if (op != CFM_OP_IF) {
        cfm_op_apply(CFM_OP_EQUAL, layout->vectors, rows, first_won);
        rows[0] = cfm_row_of(first_won);
    }
    unsigned parts = choices[0].parts | choices[1].parts;
    for (int part = 1; part < CFM_JET; part++)
        if (parts >> part & 1U) {
            rows[1] = part_of(&choices[0], layout, part);
            rows[2] = part_of(&choices[1], layout, part);
            cfm_op_apply(CFM_OP_IF, layout->vectors, rows, out + (size_t)part * layout->pitch);
        }
    return parts;
}

unsigned cfm_chain_rule(cfm_op op, const cfm_jet_layout *layout, const cfm_jets operands[3],
                        double *out)
{
    if (op == CFM_OP_MIN || op == CFM_OP_MAX || op == CFM_OP_IF)
        return select_parts(op, layout, operands, out);
    if (op == CFM_OP_SIGN || op == CFM_OP_FLOOR || op >= CFM_OP_LESS)
        return 0;
    partials p;
    find_partials(op, layout->vectors, operands, out, &p);
    unsigned parts = 0;
    for (int part = 1; part < cfm_jet_size(layout->derivatives); part++) {
        double *target = out + (size_t)part * layout->pitch;
        parts |= (unsigned)combine(&p, cfm_op_arity(op), layout, operands, part, target) << part;
    }
    return parts;
}
