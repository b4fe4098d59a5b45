/* Counting pairs of cells, and looking counts up again. */

#include "common.h"

/* The library is built for AVX2 on x86-64, and is not used on a processor without it. */
int runs_here(void) {
#ifdef __x86_64__
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#else
    return 1;
#endif
}

/* `add_counts` of stats/counting.py. */
int add_counts(const uint16_t *x, const uint16_t *y, Index rows, Index width, Index *table) {
    for (Index row = 0; row < rows; row++) table[x[row] * width + y[row]]++;
    return DONE;
}

/* `accumulate` of stats/counting.py. The first row and column are zeros. */
int accumulate(int32_t *table, Index height, Index width) {
    for (Index i = 1; i < height; i++) {
        int32_t *row = table + i * width, total = 0;
        for (Index j = 1; j < width; j++) row[j] = (total += row[j]) + row[j - width];
    }
    return DONE;
}

/* `count_cumulative` of stats/counting.py. Each job holds the addresses of two columns' codes, and the offset, the
   height and the width of their table, which stays in cache from its first count to its last sum. */
int count_cumulative(const Index *jobs, Index pairs, Index rows, int32_t *cumulative) {
    for (const Index *job = jobs; job < jobs + 5 * pairs; job += 5) {
        const uint16_t *x = (const uint16_t *)(intptr_t)job[0], *y = (const uint16_t *)(intptr_t)job[1];
        Index height = job[3], width = job[4];
        int32_t *table = memset(cumulative + job[2], 0, height * width * sizeof *table), *counts = table + width + 1;
        for (Index row = 0; row < rows; row++) counts[x[row] * width + y[row]]++;
        accumulate(table, height, width);
    }
    return DONE;
}

/* `CountTables.merged`. The edges have a row for each of the pairs. */
int merged(const Tables *tables, const Index *pairs, Index count, const Index *x_runs, Index height,
           const Index *y_runs, Index width, double *out) {
    for (Index k = 0; k < count; k++, x_runs += height + 1, y_runs += width + 1) {
        Table table = table_of(tables, pairs[k]);
        for (Index b = 0; b < height; b++, out += width) merged_row(table, x_runs[b], x_runs[b + 1], y_runs, width, out);
    }
    return DONE;
}
