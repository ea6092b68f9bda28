/* Rounding is monotonic, so arithmetic on the ends bounds the rounded results as it is. Only the
 * library's functions need a margin. */
#include "core/fields/formula/bounds.h"

#include <float.h>
#include <math.h>

#include "core/fields/formula/operations.h"

static const cfm_bounds anything = {-INFINITY, INFINITY, true};
static const cfm_bounds nothing = {INFINITY, -INFINITY, true};

static double lesser(double a, double b)
{
    return a < b ? a : b;
}

static double greater(double a, double b)
{
    return a > b ? a : b;
}

static cfm_bounds between(double a, double b)
{
    return isnan(a) || isnan(b) ? anything : (cfm_bounds){lesser(a, b), greater(a, b), false};
}

static cfm_bounds join(cfm_bounds a, cfm_bounds b)
{
    return (cfm_bounds){lesser(a.low, b.low), greater(a.high, b.high), a.has_gaps || b.has_gaps};
}

static cfm_bounds widen(cfm_bounds a)
{
    const double margin = 16 * DBL_EPSILON;
    a.low *= a.low > 0 ? 1 - margin : 1 + margin;
    a.high *= a.high > 0 ? 1 + margin : 1 - margin;
    return a;
}

static bool holds_zero(cfm_bounds a)
{
    return a.low <= 0 && a.high >= 0;
}

static bool is_unbounded(cfm_bounds a)
{
    return isinf(a.low) || isinf(a.high);
}

static cfm_bounds magnitude(cfm_bounds a)
{
    cfm_bounds ends = between(fabs(a.low), fabs(a.high));
    ends.low = holds_zero(a) ? 0 : ends.low;
    return ends;
}

static double apply(cfm_op op, double a, double b)
{
    return cfm_op_scalar(op, (double[3]){a, b});
}

/* For a function that is monotonic on its domain [from, to]. */
static cfm_bounds monotonic(cfm_op op, cfm_bounds a, double from, double to)
{
    if (a.high < from || a.low > to)
        return nothing;
    cfm_bounds out = between(apply(op, greater(a.low, from), 0), apply(op, lesser(a.high, to), 0));
    out.has_gaps = out.has_gaps || a.low < from || a.high > to;
    return op >= CFM_OP_EXP ? widen(out) : out;
}

/* Whether `a` may hold phase + k period. */
static bool meets(cfm_bounds a, double phase, double period)
{
    double slack = 1e-12 * (1 + fabs(a.low) + fabs(a.high));
    return floor((a.high + slack - phase) / period) >= (a.low - slack - phase) / period;
}

static cfm_bounds wave(cfm_op op, cfm_bounds a)
{
    double crest = op == CFM_OP_SIN ? M_PI_2 : 0;
    cfm_bounds out = monotonic(op, a, -INFINITY, INFINITY);
    out.high = meets(a, crest, 2 * M_PI) || is_unbounded(a) ? 1 : out.high;
    out.low = meets(a, crest + M_PI, 2 * M_PI) || is_unbounded(a) ? -1 : out.low;
    return out;
}

static cfm_bounds bound_unary(cfm_op op, cfm_bounds a)
{
    switch (op) {
    case CFM_OP_SQUARE:
        a = magnitude(a);
        return (cfm_bounds){a.low * a.low, a.high * a.high, false};
    case CFM_OP_ABS:
        return magnitude(a);
    case CFM_OP_COSH:
        return monotonic(op, magnitude(a), 0, INFINITY);
    case CFM_OP_SQRT:
    case CFM_OP_LOG:
        return monotonic(op, a, 0, INFINITY);
    case CFM_OP_LOG1P:
        return monotonic(op, a, -1, INFINITY);
    case CFM_OP_ACOSH:
        return monotonic(op, a, 1, INFINITY);
    case CFM_OP_ASIN:
    case CFM_OP_ACOS:
    case CFM_OP_ATANH:
        return monotonic(op, a, -1, 1);
    case CFM_OP_SIN:
    case CFM_OP_COS:
        return wave(op, a);
    case CFM_OP_TAN:
        return meets(a, M_PI_2, M_PI) ? anything : monotonic(op, a, -INFINITY, INFINITY);
    default:
        return monotonic(op, a, -INFINITY, INFINITY);
    }
}

/* For a function that is monotonic in each operand. */
static cfm_bounds corners(cfm_op op, cfm_bounds a, cfm_bounds b)
{
    return join(between(apply(op, a.low, b.low), apply(op, a.low, b.high)),
                between(apply(op, a.high, b.low), apply(op, a.high, b.high)));
}

static cfm_bounds bound_power(cfm_bounds a, cfm_bounds b)
{
    bool fraction = b.low == b.high && b.low != floor(b.low) && isfinite(a.low);
    if (a.low >= 0)
        return widen(corners(CFM_OP_POW, magnitude(a), b));
    if (!fraction)
        return anything;
    if (a.high < 0)
        return nothing;
    return join(widen(corners(CFM_OP_POW, between(0, a.high), b)), nothing);
}

static cfm_bounds bound_binary(cfm_op op, cfm_bounds a, cfm_bounds b)
{
    bool both_unbounded = is_unbounded(a) && is_unbounded(b);
    switch (op) {
    case CFM_OP_ADD:
        return both_unbounded ? anything : between(a.low + b.low, a.high + b.high);
    case CFM_OP_SUBTRACT:
        return both_unbounded ? anything : between(a.low - b.high, a.high - b.low);
    case CFM_OP_MULTIPLY:
        if ((holds_zero(a) && is_unbounded(b)) || (holds_zero(b) && is_unbounded(a)))
            return anything;
        return join(between(a.low * b.low, a.low * b.high),
                    between(a.high * b.low, a.high * b.high));
    case CFM_OP_DIVIDE:
        return holds_zero(b) ? anything : corners(op, a, b);
    case CFM_OP_MIN:
        return (cfm_bounds){lesser(a.low, b.low), lesser(a.high, b.high), false};
    case CFM_OP_MAX:
        return (cfm_bounds){greater(a.low, b.low), greater(a.high, b.high), false};
    case CFM_OP_POW:
        return bound_power(a, b);
    default: /* atan2, which jumps across the negative axis */
        return widen(holds_zero(a) && b.low <= 0 ? between(-M_PI, M_PI) : corners(op, a, b));
    }
}

/* A comparison with NaN is false. */
static cfm_bounds bound_comparison(cfm_op op, cfm_bounds a, cfm_bounds b)
{
    bool always = op == CFM_OP_LESS ? a.high < b.low : a.high <= b.low;
    bool ever = op == CFM_OP_LESS ? a.low < b.high : a.low <= b.high;
    if (op == CFM_OP_EQUAL) {
        always = always && b.high <= a.low;
        ever = ever && b.low <= a.high;
    }
    return (cfm_bounds){always && !a.has_gaps && !b.has_gaps, ever, false};
}

static cfm_bounds bound_choice(cfm_bounds condition, cfm_bounds then, cfm_bounds otherwise)
{
    if (condition.low == 0 && condition.high == 0)
        return otherwise;
    return holds_zero(condition) ? join(then, otherwise) : then;
}

static cfm_bounds bound_operation(const cfm_operation *item, const cfm_bounds *operands)
{
    int arity = cfm_op_arity(item->op);
    cfm_bounds a = operands[0];
    cfm_bounds b = arity == 2 ? operands[1] : a;
    cfm_bounds out;
    if (item->op >= CFM_OP_LESS && item->op <= CFM_OP_EQUAL)
        return bound_comparison(item->op, a, b);
    if (a.low > a.high || b.low > b.high)
        return item->op == CFM_OP_POW ? anything : nothing; /* pow(1, NaN) is 1 */
    if (arity == 3)
        out = bound_choice(a, operands[1], operands[2]);
    else
        out = arity == 1 ? bound_unary(item->op, a) : bound_binary(item->op, a, b);
    out.has_gaps = out.has_gaps || a.has_gaps || b.has_gaps;
    return item->op == CFM_OP_POW && (a.has_gaps || b.has_gaps) ? join(out, between(1, 1)) : out;
}

static cfm_bounds bound_constant(const cfm_operation *item)
{
    return isnan(item->constant) ? nothing : (cfm_bounds){item->constant, item->constant, false};
}

cfm_bounds cfm_program_bound(const cfm_program *program, const cfm_extent *box, cfm_bounds *each)
{
    cfm_bounds slots[CFM_MAX_SLOTS];
    cfm_bounds last = anything;
    for (int i = 0; i < program->count; i++) {
        const cfm_operation *item = &program->code[i];
        if (item->op == CFM_OP_CONSTANT) {
            last = bound_constant(item);
        } else if (item->op == CFM_OP_VARIABLE) {
            int axis = __builtin_ctz(item->variables);
            last = slots[item->slot] = axis < CFM_VARIABLE_NORMAL
                                           ? between(box->min[axis], box->max[axis])
                                       : axis < CFM_VARIABLE_KAPPA ? between(-1, 1)
                                                                   : anything;
        } else {
            cfm_bounds operands[3] = {0};
            for (int k = 0; k < cfm_op_arity(item->op); k++) {
                const cfm_operation *source = &program->code[item->operand[k]];
                operands[k] =
                    source->op == CFM_OP_CONSTANT ? bound_constant(source) : slots[source->slot];
            }
            last = slots[item->slot] = bound_operation(item, operands);
        }
        if (each)
            each[i] = last;
    }
    return last;
}
