/* Integers as arrays of 64-bit limbs, least significant first.
 *
 * Every function is inlined, so that its loops unroll where the length is a constant.
 */
#ifndef SOBIT_LIMBS_H
#define SOBIT_LIMBS_H

#include <stdbool.h>
#include <stdint.h>

#if !defined(__SIZEOF_INT128__) || __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "the kernel needs GCC or Clang, on a little-endian 64-bit target"
#endif

/* For _addcarry_u64. The full header takes seconds to read, and from GCC 11 a short one has it. */
#if defined(__x86_64__) && !defined(__clang__) && __GNUC__ >= 11
#include <x86gprintrin.h>
#elif defined(__x86_64__)
#include <x86intrin.h>
#endif

typedef unsigned long long limb;
__extension__ typedef unsigned __int128 limb_pair;

#define INLINE static inline __attribute__((always_inline))
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define EACH(i, count) _Pragma("GCC unroll 12") for (int i = 0; i < (count); i++)

#define TOP_BIT ((limb)1 << 63)

/* The 64 bits of (high, low) that start at bit `shift`, from 0 to 63. */
INLINE limb straddling(limb low, limb high, int shift)
{
    return low >> shift | high << 1 << (63 - shift);
}

/* All ones for a negative number in two's complement, and otherwise 0. */
INLINE limb sign_mask(int n, const limb *x)
{
    return -(x[n - 1] >> 63);
}

INLINE limb any_bits(int n, const limb *x)
{
    limb bits = 0;
    EACH(i, n) bits |= x[i];
    return bits;
}

/* Not 0 if a number of n limbs, in two's complement, does not fit in its first m. */
INLINE limb beyond(int m, int n, const limb *x)
{
    limb bits = 0;
    EACH(i, n - m) bits |= x[m + i] ^ sign_mask(m, x);
    return bits;
}

INLINE void copy(int n, limb *out, const limb *x)
{
    EACH(i, n) out[i] = x[i];
}

INLINE void clear(int n, limb *out)
{
    EACH(i, n) out[i] = 0;
}

/* out = x + y + carry, modulo 2^(64 n). */
INLINE void add_limbs(int n, limb *out, const limb *x, const limb *y, unsigned char carry)
{
    EACH(i, n) {
#ifdef __x86_64__
        carry = _addcarry_u64(carry, x[i], y[i], &out[i]);
#else
        limb_pair sum = (limb_pair)x[i] + y[i] + carry;
        out[i] = (limb)sum;
        carry = (unsigned char)(sum >> 64);
#endif
    }
}

/* out = x - (y & mask), modulo 2^(64 n). */
INLINE void subtract_limbs(int n, limb *out, const limb *x, const limb *y, limb mask)
{
    limb flipped[n];
    EACH(i, n) flipped[i] = ~(y[i] & mask);
    add_limbs(n, out, x, flipped, 1);
}

/* out = (x ^ flip) + carry. */
INLINE void flip_and_carry(int n, limb *out, const limb *x, limb flip, limb carry)
{
    EACH(i, n) carry = __builtin_add_overflow(x[i] ^ flip, carry, &out[i]);
}

/* out = |x|. Returns the sign mask of x. */
INLINE limb magnitude(int n, limb *out, const limb *x)
{
    limb negative = sign_mask(n, x);
    flip_and_carry(n, out, x, negative, negative & 1);
    return negative;
}

/* Compare two numbers in two's complement, without a branch. */
INLINE bool is_less(int n, const limb *x, const limb *y)
{
    bool less = false;
    EACH(i, n - 1) less = (x[i] < y[i]) | ((x[i] == y[i]) & less);
    return ((int64_t)x[n - 1] < (int64_t)y[n - 1]) | ((x[n - 1] == y[n - 1]) & less);
}

/* The number of limbs without the leading zeros. */
INLINE int used_limbs(int n, const limb *x)
{
    while (n && !x[n - 1])
        n--;
    return n;
}

INLINE int bit_length(int n, const limb *x)
{
    int length = 0;
    EACH(i, n) length = x[i] ? 64 * (i + 1) - __builtin_clzll(x[i]) : length;
    return length;
}

/* The position of the lowest bit that is set. x is not 0. */
INLINE int lowest_bit(const limb *x)
{
    int i = 0;
    while (!x[i])
        i++;
    return 64 * i + __builtin_ctzll(x[i]);
}

/* out = the lowest `count` limbs of floor(x * 2^shift). x is not negative. */
INLINE void shifted(int count, limb *out, int n, const limb *x, int shift)
{
    int start = -shift >> 6, bit = -shift & 63;
    limb low = (unsigned)start < (unsigned)n ? x[start] : 0;
    EACH(i, count) {
        int next = start + i + 1;
        limb high = (unsigned)next < (unsigned)n ? x[next] : 0;
        out[i] = straddling(low, high, bit);
        low = high;
    }
}

/* (high, middle, low) += x * y. */
INLINE void add_product(limb *low, limb *middle, limb *high, limb x, limb y)
{
    limb_pair product = (limb_pair)x * y;
#ifdef __x86_64__ /* compilers do not keep the carry in its flag */
    __asm__("addq %3, %0; adcq %4, %1; adcq $0, %2"
            : "+&r"(*low), "+&r"(*middle), "+r"(*high)
            : "r"((limb)product), "r"((limb)(product >> 64))
            : "cc");
#else
    *high += __builtin_add_overflow((limb_pair)*middle << 64 | *low, product, &product);
    *low = (limb)product;
    *middle = (limb)(product >> 64);
#endif
}

/* The n + m limbs of x * y, column by column. Neither is negative, and neither has no limbs. */
INLINE void long_product(limb *out, int n, const limb *x, int m, const limb *y)
{
    limb low = 0, middle = 0;
    EACH(k, n + m - 1) {
        limb high = 0;
        const int first = k < m ? 0 : k - m + 1, count = (k < n ? k + 1 : n) - first;
        EACH(i, count) add_product(&low, &middle, &high, x[first + i], y[k - first - i]);
        out[k] = low;
        low = middle;
        middle = high;
    }
    out[n + m - 1] = low;
}

/* The 2 n limbs of x * y, all in two's complement. */
INLINE void signed_product(int n, limb *out, const limb *x, const limb *y)
{
    long_product(out, n, x, n, y);
    subtract_limbs(n, out + n, out + n, y, sign_mask(n, x));
    subtract_limbs(n, out + n, out + n, x, sign_mask(n, y));
}

/* (high, low) / divisor, where high < divisor. */
INLINE limb quotient_by_limb(limb high, limb low, limb divisor)
{
#ifdef __x86_64__ /* the compiler would call a routine for quotients of any size */
    __asm__ volatile("divq %2" : "+a"(low), "+d"(high) : "r"(divisor) : "cc");
    return low;
#else
    return (limb)(((limb_pair)high << 64 | low) / divisor);
#endif
}

/* Divide x by one limb, in place. Returns the remainder. */
INLINE limb short_division(int n, limb *x, limb divisor)
{
    limb remainder = 0;
    for (int i = used_limbs(n, x) - 1; i >= 0; i--) {
        limb quotient = remainder || x[i] >= divisor ? quotient_by_limb(remainder, x[i], divisor) : 0;
        remainder = x[i] - quotient * divisor;
        x[i] = quotient;
    }
    return remainder;
}

/* Division by two limbs through their inverse, after Möller and Granlund, "Improved division by
 * invariant integers" (2011). The divisor has its top bit set.
 */

INLINE limb_pair pair(const limb *x)
{
    return (limb_pair)x[1] << 64 | x[0];
}

/* floor((2^192 - 1) / divisor) - 2^64 */
INLINE limb inverse_of_pair(const limb *divisor)
{
    limb high = divisor[1], inverse = quotient_by_limb(~high, ~(limb)0, high), rest;
    limb first = __builtin_add_overflow(high * inverse, divisor[0], &rest);
    limb second = first & (rest >= high);
    inverse -= first + second;
    rest -= high * (first + second);
    limb_pair product = (limb_pair)inverse * divisor[0];
    limb third = __builtin_add_overflow(rest, (limb)(product >> 64), &rest);
    return inverse - third - (third & (((limb_pair)rest << 64 | (limb)product) >= pair(divisor)));
}

/* The quotient of three limbs by two, or the largest limb if it is more. */
INLINE limb quotient_by_pair(const limb *x, const limb *divisor, limb inverse)
{
    if (UNLIKELY(pair(x + 1) >= pair(divisor)))
        return ~(limb)0;
    limb_pair estimate = (limb_pair)inverse * x[2] + pair(x + 1);
    limb digit = (limb)(estimate >> 64);
    limb_pair rest = pair(x) - digit * pair(divisor) - pair(divisor);
    limb too_large = (limb)(rest >> 64) >= (limb)estimate;
    rest += too_large * pair(divisor);
    return digit + 1 - too_large + (rest >= pair(divisor));
}

/* One step of long division: take the greatest multiple of the n >= 2 limbs of `divisor` from the
 * n + 1 limbs of `rest`, and return it. It must fit in a limb.
 */
INLINE limb division_step(int n, limb *rest, const limb *divisor, limb inverse)
{
    limb digit = quotient_by_pair(rest + n - 2, divisor + n - 2, inverse); /* at most 1 too large */
    limb borrow = 0;
    EACH(i, n) {
        limb_pair product = (limb_pair)digit * divisor[i];
        limb left, high = (limb)(product >> 64) + __builtin_sub_overflow(rest[i], (limb)product, &left);
        borrow = high + __builtin_sub_overflow(left, borrow, &rest[i]);
    }
    if (UNLIKELY(rest[n] != borrow)) {
        add_limbs(n, rest, rest, divisor, 0);
        digit--;
    }
    rest[n] = 0;
    return digit;
}

/* x modulo the prime 2^61 - 1, where 2^64 is 8. */
INLINE limb residue(int n, const limb *x)
{
    const limb prime = ((limb)1 << 61) - 1;
    limb sum = 0;
    for (int i = n - 1; i >= 0; i--) {
        limb_pair wide = ((limb_pair)sum << 3) + x[i];
        sum = ((limb)wide & prime) + (limb)(wide >> 61);
        sum -= sum >= prime ? prime : 0;
    }
    return sum;
}

#endif
