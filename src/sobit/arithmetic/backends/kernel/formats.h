/* Floats and Q formats of up to 50 bits, held in doubles, LANES numbers at a time.
 * NumberFormat.round states what each result must be.
 *
 * An operation is first rounded to odd: to the double next to the true result whose last bit is
 * set, unless the result is a double. That lies on the same side as the result of every number of
 * at most 52 bits, so any rounding of it to the format is the right one (Boldo and Melquiond,
 * "Emulation of a FMA and correctly rounded sums", 2008).
 */

#include <string.h>

#include "model.h"

typedef double Lanes __attribute__((vector_size(8 * LANES)));
typedef int64_t Mask __attribute__((vector_size(8 * LANES)));

enum { NARROW = 25 }; /* up to this width a product is a double, and ties to even need no odd */
enum { CHAINS = 4 };  /* sums formed side by side, since each step waits for the last */

INLINE Lanes all(double x)
{
    return x - (Lanes){0};
}

INLINE Lanes where(Mask mask, Lanes x)
{
    return (Lanes)(mask & (Mask)x);
}

INLINE Lanes size_of(Lanes x)
{
    return (Lanes)((Mask)x & INT64_MAX);
}

INLINE Lanes larger(Lanes x, Lanes y)
{
#if LANES == 4
    return __builtin_ia32_maxpd256(x, y);
#else
    return (Lanes)((Mask)where(x > y, x) | (Mask)where(~(x > y), y));
#endif
}

INLINE Lanes clamped(Lanes x, double low, double high)
{
    return -larger(-larger(x, all(low)), all(-high));
}

INLINE bool any(Mask mask)
{
    int64_t bits = 0;
    EACH(i, LANES) bits |= mask[i];
    return bits;
}

/* Exact sums and products */

/* Round to odd, given the nearest double and the sign of what that left out. */
INLINE Lanes odd(Lanes nearest, Lanes rest)
{
    Mask inexact = rest != 0, too_large = inexact & ((rest < 0) ^ (nearest < 0));
    return (Lanes)(((Mask)nearest + too_large) | (inexact & 1));
}

/* x + y - sum, by Knuth's two-sum. */
INLINE Lanes rest_of_sum(Lanes sum, Lanes x, Lanes y)
{
    Lanes from_y = sum - x;
    return (x - (sum - from_y)) + (y - from_y);
}

/* x * y - product, by Dekker's two-product. */
INLINE Lanes rest_of_product(Lanes product, Lanes x, Lanes y)
{
    Lanes s = x * (0x1p27 + 1), t = y * (0x1p27 + 1);
    Lanes a = s - (s - x), b = x - a, c = t - (t - y), d = y - c;
    return (((a * c - product) + a * d) + b * c) + b * d;
}

INLINE Lanes odd_sum(Lanes x, Lanes y)
{
    return odd(x + y, rest_of_sum(x + y, x, y));
}

/* Rounding. A `plain` format is narrow, has subnormals, and rounds ties to even. */

INLINE bool is_plain(const Format *format)
{
    return format->width <= NARROW && format->rounding == TIES_TO_EVEN && !format->smallest;
}

/* The nearest multiple of a power of two, given that times SHIFT: in the sum it is the last place. */
#define SHIFT 0x1.8p52
INLINE Lanes nearest_multiple(Lanes x, Lanes shift)
{
    return (x + shift) - shift;
}

INLINE Lanes multiple_below(Lanes x, Lanes spacing)
{
    Lanes nearest = nearest_multiple(x, spacing * SHIFT);
    return nearest - where(nearest > x, spacing);
}

/* Round x to the format. `failed` gains the lanes that are out of range and cannot be brought back. */
INLINE Lanes to_format(const bool plain, const Format *format, Lanes x, Lanes threshold, Mask *failed)
{
    Lanes power = (Lanes)((Mask)x & 0x7FF0000000000000), result;
    if (plain || format->rounding == TIES_TO_EVEN) {
        Lanes shift = larger(power * (format->spacing * SHIFT), all(format->least * SHIFT));
        result = nearest_multiple(x, shift);
    } else {
        Lanes spacing = larger(power * format->spacing, all(format->least));
        Lanes size = multiple_below(size_of(x), spacing), rest = size_of(x) - size;
        Mask outwards = format->rounding == TIES_AWAY      ? rest + rest >= spacing
                        : format->rounding == UPWARDS      ? (rest > 0) & (x > 0)
                        : format->rounding == DOWNWARDS    ? (rest > 0) & (x < 0)
                        : format->rounding == BY_THRESHOLD ? rest > threshold * spacing
                                                           : (Mask){0};
        result = (Lanes)((Mask)(size + where(outwards, spacing)) | ((Mask)x & INT64_MIN)) + 0.0;
    }
    if (!plain)
        result = where(size_of(result) >= format->smallest, result);
    if (format->overflow == FAILS) {
        *failed |= (result > format->largest) | (result < format->lowest);
    } else if (format->overflow == SATURATES) {
        result = clamped(result, format->lowest, format->largest);
    } else { /* A double must hold the last place, and below it the threshold. Sums always fit. */
        double turn = -2 * format->lowest;
        *failed |= size_of(result) > (format->rounding == BY_THRESHOLD ? turn : format->least * 0x1p50);
        result -= multiple_below(result - format->lowest, all(turn));
    }
    return result;
}

/* One operation. */
INLINE Lanes operate(const int operation, const bool plain, const Format *format, Lanes x, Lanes y,
                     Lanes z, Lanes threshold, Mask *failed)
{
    const bool narrow = plain || format->width <= NARROW;
    Lanes result = x * y, rest;
    switch (operation) {
    case FORMAT_round:
        result = clamped(x, -0x1p900, 0x1p900);
        break;
    case FORMAT_add:
        result = plain ? x + y : odd_sum(x, y);
        break;
    case FORMAT_subtract:
        result = plain ? x - y : odd_sum(x, -y);
        break;
    case FORMAT_multiply:
        result = narrow ? result : odd(result, rest_of_product(result, x, y));
        break;
    case FORMAT_multiply_add:
        if (narrow) {
            result = odd_sum(result, z);
        } else {
            rest = odd_sum(rest_of_sum(result + z, result, z), rest_of_product(result, x, y));
            result = odd_sum(result + z, rest);
        }
        break;
    case FORMAT_divide:
        result = x / y;
        rest = (x - result * y) - rest_of_product(result * y, result, y);
        result = odd(result, (Lanes)((Mask)rest ^ ((Mask)y & INT64_MIN)));
        break;
    case FORMAT_sqrt:
        EACH(i, LANES) result[i] = sqrt(x[i]);
        rest = (x - result * result) - rest_of_product(result * result, result, result);
        result = odd(result, rest);
    }
    return to_format(plain, format, result, threshold, failed);
}

/* Loops. A vector of fewer than LANES numbers repeats its last. */

INLINE Lanes load(const char *data, ptrdiff_t step, ptrdiff_t count)
{
    Lanes x;
    if (step == sizeof(double) && count >= LANES)
        memcpy(&x, data, sizeof x);
    else if (!step || count == 1)
        x = all(*(const double *)data);
    else
        EACH(i, LANES) x[i] = *(const double *)(data + (i < count ? i : count - 1) * step);
    return x;
}

/* A result is contiguous. */
INLINE void store(char *data, Lanes x, ptrdiff_t count)
{
    if (count >= LANES)
        memcpy(data, &x, sizeof x);
    else
        EACH(i, LANES) if (i < count) ((double *)data)[i] = x[i];
}

INLINE Status elementwise(const int operation, const bool plain, const Model *model, ptrdiff_t count,
                          char *const *shared_data, const ptrdiff_t *shared_steps)
{
    const Format format = *model->format;
    char *data[SLOTS];
    ptrdiff_t steps[SLOTS];
    EACH(slot, SLOTS) data[slot] = shared_data[slot], steps[slot] = shared_steps[slot];
    Mask failed = {0}, by_zero = {0};
#define OPERAND(slot, left) load(data[slot] + i * steps[slot], steps[slot], left)
#define STEP(x, y, left)                                                                          \
    if (operation == FORMAT_divide)                                                               \
        by_zero |= (y) == 0;                                                                      \
    store(data[0] + i * 8,                                                                        \
          operate(operation, plain, &format, x, y, OPERAND(3, left), OPERAND(4, left), &failed), left)
    ptrdiff_t i = 0;
    if (steps[1] == 8 && steps[2] == 8)
        for (; i + LANES <= count; i += LANES) {
            STEP(load(data[1] + i * 8, 8, LANES), load(data[2] + i * 8, 8, LANES), LANES);
        }
    for (; i < count; i += LANES) {
        STEP(OPERAND(1, count - i), OPERAND(2, count - i), count - i);
    }
    return any(by_zero) ? DIVIDED_BY_ZERO : any(failed) ? OVERFLOWED : DONE;
}

/* Form `chains` vectors of sums or dot products from left to right. In a sum, y is the threshold. */
INLINE void accumulate(const int operation, const bool plain, const int chains, const Model *model,
                       const Format *format, ptrdiff_t count, char *out, const char *xs,
                       ptrdiff_t x_step, const char *ys, ptrdiff_t y_step, Mask *failed)
{
    const Lanes zero = {0};
    Lanes sums[CHAINS] = {{0}};
    for (ptrdiff_t k = 0; k < model->depth; k++) {
        EACH(c, chains) {
            Lanes x = load(xs + 8 * k * model->x_step + c * LANES * x_step, x_step, count);
            Lanes y = load(ys + 8 * k * model->y_step + c * LANES * y_step, y_step, count);
            if (operation == FORMAT_dot)
                x = operate(FORMAT_multiply, plain, format, x, y, zero, zero, failed);
            if (operation == FORMAT_fused_dot)
                sums[c] = operate(FORMAT_multiply_add, plain, format, x, y, sums[c], zero, failed);
            else
                sums[c] = operate(FORMAT_add, plain, format, sums[c], x, zero, y, failed);
        }
    }
    EACH(c, chains) store(out + c * sizeof(Lanes), sums[c], count);
}

INLINE Status reduction(const int operation, const bool plain, const Model *model, ptrdiff_t count,
                        char *const *data, const ptrdiff_t *steps)
{
    const Format format = *model->format;
    Mask failed = {0};
#define ACCUMULATE(chains, left, x_step, y_step)                                   \
    accumulate(operation, plain, chains, model, &format, left, data[0] + i * 8,    \
               data[1] + i * (x_step), x_step, data[2] + i * (y_step), y_step, &failed)
    ptrdiff_t i = 0;
    for (; i + CHAINS * LANES <= count; i += CHAINS * LANES)
        if (plain && !steps[1] && steps[2] == 8) /* a row times a matrix */
            ACCUMULATE(CHAINS, LANES, 0, 8);
        else
            ACCUMULATE(CHAINS, LANES, steps[1], steps[2]);
    for (; i < count; i += LANES)
        ACCUMULATE(1, count - i, steps[1], steps[2]);
    return any(failed) ? OVERFLOWED : DONE;
}

#define FORMAT_LOOP(name, operands)                                                             \
    static Status name##_loop(const Model *model, ptrdiff_t count, char *const *data,           \
                              const ptrdiff_t *steps)                                           \
    {                                                                                           \
        const bool plain = is_plain(model->format);                                             \
        if (FORMAT_##name >= FORMAT_dot)                                                        \
            return plain ? reduction(FORMAT_##name, true, model, count, data, steps)            \
                         : reduction(FORMAT_##name, false, model, count, data, steps);          \
        return plain ? elementwise(FORMAT_##name, true, model, count, data, steps)              \
                     : elementwise(FORMAT_##name, false, model, count, data, steps);            \
    }
FORMAT_OPERATIONS(FORMAT_LOOP) FORMAT_LOOP(sum, "vv")

#define LIST_LOOP(name, operands) name##_loop,
Loop *const LOOPS[FORMAT_LOOPS] = {FORMAT_OPERATIONS(LIST_LOOP) sum_loop};
