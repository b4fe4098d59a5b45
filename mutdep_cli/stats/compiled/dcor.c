/* Distance correlation: stats/correlation/dcor_table.py and dcor_exact.py. */

#include "common.h"

/* One column of a pair, in the rows where both have a value. */
typedef struct {
    const double *spacings, *spreads;
    double *below; /* the rows below each edge of its fine cells */
    Index size;
} Axis;

/* `_describe`. */
static void describe(Axis axis, double *out) {
    double n = axis.below[axis.size], per_row = ratio(1, n), lower = 0, variance = 0, bias = 0, noise = 0;
    for (Index cell = 0; cell < axis.size; cell++) {
        double width = (axis.below[cell + 1] - axis.below[cell]) * per_row * axis.spreads[cell];
        bias = width > bias ? width : bias;
        noise += width * axis.spreads[cell] * per_row;
        if (cell == axis.size - 1) break;
        double under = axis.below[cell + 1] * per_row, over = (n - axis.below[cell + 1]) * per_row;
        double low = axis.spacings[cell] * under * under;
        variance += (2 * lower + low) * axis.spacings[cell] * over * over;
        lower += low;
    }
    out[0] = variance, out[1] = bias, out[2] = sqrt(noise);
}

static double steps(Table t, Axis x, Axis y) {
    double total = 0;
    for (Index i = 1; i < x.size; i++) {
        const Count *row = t.cumulative + i * t.width, *next = row + t.width;
        double down = 0, across = 0;
#pragma omp simd reduction(+ : down)
        for (Index j = 1; j < y.size; j++) {
            double step = (x.below[i + 1] - x.below[i]) * y.below[j] - (next[j] - row[j]);
            down += step * step * y.spacings[j - 1];
        }
#pragma omp simd reduction(+ : across)
        for (Index j = 1; j < y.size - 1; j++) {
            double step = x.below[i] * (y.below[j + 1] - y.below[j]) - (row[j + 1] - row[j]);
            across += step * step * y.spreads[j];
        }
        total += (i < x.size - 1 ? x.spreads[i] * down : 0) + x.spacings[i - 1] * across;
    }
    return total;
}

/* `_integrals`. `geometry` is (columns, 2, room): the spacings and the spreads, each ending in
   eight zeros or more. Each pair gets eight numbers: R², its roughness,
   and what `describe` says of x and of y. */
int dcor_integrals(const Tables *tables, const Index *pairs, Index count, const uint8_t *suspect, double small,
                   const double *x_geometry, Index x_room, const double *y_geometry, Index y_room, double *out) {
    double *below = calloc(x_room + y_room + 2, sizeof(double));
    if (!below) return OUT_OF_MEMORY;
    for (Index k = 0; k < count; k++, out += 8) {
        Table t = table_of(tables, pairs[k]);
        Index a = tables->x.column[pairs[k]], b = tables->y.column[pairs[k]];
        Axis x = {x_geometry + 2 * a * x_room, x_geometry + (2 * a + 1) * x_room, below, tables->x.size[a]};
        Axis y = {y_geometry + 2 * b * y_room, y_geometry + (2 * b + 1) * y_room, below + x_room + 1, tables->y.size[b]};
        for (Index i = 0; i <= x.size; i++) x.below[i] = t.cumulative[i * t.width + y.size];
        for (Index j = 0; j <= y.size; j++) y.below[j] = t.cumulative[x.size * t.width + j];
        describe(x, out + 2), describe(y, out + 5);
        double n = x.below[x.size], scale = sqrt(out[2]) * sqrt(out[5]) * n * n;
        out[0] = out[1] = 0;
        if (!(scale > 0)) continue;
        for (Index j = 0; j <= y.size; j++) y.below[j] /= n;
        Wide integral = {0};
        for (Index i = 1; i < x.size; i++) {
            Wide sums[OVERRUN / DOUBLES] = {0};
            for (Index j = 1; j < y.size; j += OVERRUN) {
                fetch_for_next(t, t.cumulative + i * t.width + j);
                for (int part = 0; part < OVERRUN / DOUBLES; part++) {
                    Index at = j + DOUBLES * part;
                    Wide excess = x.below[i] * *(Wide *)(y.below + at) - wide_counts(t.cumulative + i * t.width + at);
                    sums[part] += excess * excess * *(const Wide *)(y.spacings + at - 1);
                }
            }
            for (int part = 0; part < OVERRUN / DOUBLES; part++) integral += x.spacings[i - 1] * sums[part];
        }
        out[0] = sum_of(integral) / scale;
        if (suspect[k] && out[0] < small * small) out[1] = steps(t, x, y) / scale;
    }
    free(below);
    return DONE;
}

/* `_concordant_sum`, with a Fenwick tree over the ranks that holds the sums of 1, x, y and xy of the rows so far. */
int concordant_sum(const double *x, const double *y, const Index *rank, Index n, double *out) {
    double(*tree)[4] = calloc(n + 1, sizeof *tree), total = 0;
    if (!tree) return OUT_OF_MEMORY;
    for (Index i = 0; i < n; i++) {
        double own[4] = {1, x[i], y[i], x[i] * y[i]}, before[4] = {0};
        for (Index node = rank[i]; node > 0; node &= node - 1)
            for (int k = 0; k < 4; k++) before[k] += tree[node][k];
        total += own[3] * before[0] - own[1] * before[2] - own[2] * before[1] + before[3];
        for (Index node = rank[i] + 1; node <= n; node += node & -node)
            for (int k = 0; k < 4; k++) tree[node][k] += own[k];
    }
    free(tree);
    *out = total;
    return DONE;
}
