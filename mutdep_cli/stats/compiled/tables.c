/* Counting pairs of cells, and looking counts up again. */

#include "common.h"

#ifdef __x86_64__
#include <cpuid.h>
#endif

/* The bits of the widest vectors that this processor has, of those that hatch_build.py builds for; 0 for none.
   It asks the processor itself, since __builtin_cpu_supports finds nothing in a library that zig has linked. */
int widest_vectors(void) {
#ifdef __x86_64__
#define HAS(bits, wanted) (((bits) & (wanted)) == (wanted))
    unsigned a, b, c, d, saved; /* the registers that the operating system saves */
    if (!__get_cpuid(1, &a, &b, &c, &d) || !HAS(c, bit_OSXSAVE | bit_AVX | bit_FMA)) return 0;
    __asm__ volatile("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
    if (!HAS(saved, 0x06) || !__get_cpuid_count(7, 0, &a, &b, &c, &d) || !HAS(b, bit_AVX2)) return 0;
    if (HAS(saved, 0xE0) && HAS(b, bit_AVX512F | bit_AVX512VL | bit_AVX512BW | bit_AVX512DQ)) return 512;
#endif
    return 256; /* elsewhere the compiler makes them of narrower ones */
}

/* `add_counts` of stats/tables.py. */
int add_counts(const uint16_t *x, const uint16_t *y, Index rows, Index width, Index *table) {
    for (Index row = 0; row < rows; row++) table[x[row] * width + y[row]]++;
    return DONE;
}

/* The running sum along a row, plus the row above, eight counts at a time. Returns the sum so far, and sets how far. */
static inline Count running_sums(Count *row, const Count *above, Index width, Index *done) {
#if defined(__AVX2__) && COUNT_BITS == 16
    __m128i total = _mm_setzero_si128();
    for (; *done + 8 <= width; *done += 8) {
        __m128i sums = _mm_loadu_si128((__m128i *)(row + *done));
        sums = _mm_add_epi16(sums, _mm_slli_epi64(sums, 16));
        sums = _mm_add_epi16(sums, _mm_slli_epi64(sums, 32));
        sums = _mm_add_epi16(sums, _mm_shuffle_epi8(sums, _mm_set_epi64x(0x0706070607060706, -1)));
        __m128i whole = _mm_add_epi16(_mm_add_epi16(sums, total), _mm_loadu_si128((const __m128i *)(above + *done)));
        total = _mm_add_epi16(total, _mm_shuffle_epi8(sums, _mm_set1_epi16(0x0F0E)));
        _mm_storeu_si128((__m128i *)(row + *done), whole);
    }
    return _mm_extract_epi16(total, 0);
#elif defined(__AVX2__)
    __m256i total = _mm256_setzero_si256();
    for (; *done + 8 <= width; *done += 8) {
        __m256i sums = _mm256_loadu_si256((__m256i *)(row + *done));
        sums = _mm256_add_epi32(sums, _mm256_slli_si256(sums, 4));
        sums = _mm256_add_epi32(sums, _mm256_slli_si256(sums, 8)); /* within each half */
        __m256i halves = _mm256_shuffle_epi32(sums, 0xFF), swapped = _mm256_permute2x128_si256(halves, halves, 1);
        sums = _mm256_add_epi32(_mm256_add_epi32(sums, total), _mm256_blend_epi32(_mm256_setzero_si256(), swapped, 0xF0));
        total = _mm256_add_epi32(total, _mm256_add_epi32(halves, swapped));
        sums = _mm256_add_epi32(sums, _mm256_loadu_si256((const __m256i *)(above + *done)));
        _mm256_storeu_si256((__m256i *)(row + *done), sums);
    }
    return _mm256_extract_epi32(total, 0);
#else
    return 0;
#endif
}

/* `CumulativeCounts.enter` of stats/tables.py. The first row and column are zeros. */
int accumulate(Count *table, Index height, Index width) {
    for (Index i = 1; i < height; i++) {
        Count *row = table + i * width;
        Index j = 0;
        Count total = running_sums(row, row - width, width, &j);
        for (; j < width; j++) row[j] = (total += row[j]) + row[j - width];
    }
    return DONE;
}

enum { BLOCK_ROWS = 512 }; /* their entries are found together, with vectors, and then counted one by one */

/* `CumulativeCounts.count`. Each job holds the numbers of two columns, and the offset, the height and the
   width of their table, which stays in cache from its first count to its last sum. */
int count_cumulative(const uint16_t **codes, Index rows, const Index *jobs, Index pairs, Count *cumulative) {
    for (const Index *job = jobs; job < jobs + 5 * pairs; job += 5) {
        const uint16_t *x = codes[job[0]], *y = codes[job[1]];
        Index height = job[3], width = job[4];
        Count *table = memset(cumulative + job[2], 0, height * width * sizeof *table), *counts = table + width + 1;
        for (Index start = 0; start < rows; start += BLOCK_ROWS) {
            uint32_t entry[BLOCK_ROWS], some = rows - start < BLOCK_ROWS ? rows - start : BLOCK_ROWS;
            for (Index k = 0; k < some; k++) entry[k] = x[start + k] * (uint32_t)width + y[start + k];
#pragma GCC unroll 8
            for (Index k = 0; k < some; k++) counts[entry[k]]++;
        }
        accumulate(table, height, width);
    }
    return DONE;
}

void merge_pair(const Tables *tables, Index pair, const Index *x_runs, Index height, const Index *y_runs, Index width,
                double scale, double *out) {
    merge(table_of(tables, pair), x_runs, height, y_runs, width, scale, out);
}

/* `CountTables.merged`. The edges have a row for each of the pairs. */
int merged(const Tables *tables, const Index *pairs, Index count, const Index *x_runs, Index height,
           const Index *y_runs, Index width, double *out) {
    for (Index k = 0; k < count; k++, x_runs += height + 1, y_runs += width + 1, out += height * width)
        merge(table_of(tables, pairs[k]), x_runs, height, y_runs, width, 1, out);
    return DONE;
}

/* `Cells.encode` of encode/cells.py. Eight binary searches go in step and without branches, so that none waits. */
#define SEARCH(type)                                                                                               \
    for (Index start = 0; start < rows; start += 8) {                                                              \
        type value[8];                                                                                             \
        Index first[8] = {0};                                                                                      \
        for (int k = 0; k < 8; k++) value[k] = values[start + k < rows ? start + k : start];                       \
        for (Index left = cells; left > 1; left -= left / 2)                                                       \
            for (int k = 0; k < 8; k++) first[k] += -(Index)(high[first[k] + left / 2 - 1] < value[k]) & left / 2; \
        for (int k = 0; k < 8 && start + k < rows; k++) codes[start + k] = first[k];                               \
    }                                                                                                              \
    return DONE

int search_float64(const double *high, Index cells, const double *values, Index rows, uint16_t *codes) { SEARCH(double); }
int search_int64(const int64_t *high, Index cells, const int64_t *values, Index rows, uint16_t *codes) { SEARCH(int64_t); }
