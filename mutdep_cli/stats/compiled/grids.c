/* The grids of the independence test: stats/independence/grids.py. */

#include "common.h"

/* `Groups`. The first two arrays have room for a group for every cell. */
typedef struct {
    const Index *edges, *counts;
    const uint8_t *kept;
    Index room;
} Groups;

/* `equal_groups`. All outputs arrive zeroed, with rows of `cells` (for the edges, one more). */
int equal_groups(const Margins *margins, Index k, Index *edges, Index *totals, uint8_t *kept, uint8_t *is_category) {
    Index cells = margins->cells;
    for (Index m = 0; m < margins->margins; m++, edges += cells + 1, totals += cells, kept += cells, is_category += cells) {
        const Index *counts = margins->counts + m * cells;
        const uint8_t *category = margins->category + m * cells;
        Index n = 0, shared = 0, parts = k, below = 0, groups = 0, median = -1;
        for (Index cell = 0; cell < cells; cell++) n += counts[cell];
        for (Index cell = 0; cell < cells; cell++) {
            if (category[cell]) continue;
            if (counts[cell] * k > n) parts--;
            else shared += counts[cell];
        }
        parts = larger(parts, 1);
        double last_key = NAN; /* which differs from every key */
        for (Index cell = 0; cell < cells; cell++) {
            if (!counts[cell]) continue;
            int alone = category[cell] || counts[cell] * k > n;
            Index rank = 2 * below + counts[cell] - shared;
            double reach = ceil(ratio(llabs(rank) * parts, 2 * shared) - parts % 2 / 2.0);
            double key = alone ? NAN : ((rank > 0) - (rank < 0)) * reach;
            if (key != last_key) {
                if (!alone && rank == 0) median = groups;
                edges[groups] = cell, kept[groups] = 1, is_category[groups++] = category[cell];
            }
            totals[groups - 1] += counts[cell];
            below += alone ? 0 : counts[cell];
            last_key = key;
        }
        if (median >= 0 && parts % 2 == 0 && totals[median] * 4 * k < n) kept[median] = 0;
        while (groups <= cells) edges[groups++] = cells;
    }
    return DONE;
}

/* One pair's counts on a grid. */
typedef struct {
    double *counts, *rows, *columns, n;
    Index height, width;
} Grid;

static Index filled_groups(const Groups *groups, Index margin) {
    Index filled = 0;
    while (filled < groups->room && groups->counts[margin * groups->room + filled]) filled++;
    return filled;
}

static int fill_grid(const Tables *tables, Index pair, const Groups *x, const Groups *y, int only_kept, Arena *arena,
                     Grid *grid) {
    Index i = tables->x.which[pair], j = tables->y.which[pair], height = filled_groups(x, i), width = filled_groups(y, j);
    if (reserve(arena, (height * width + 2 * (height + width)) * sizeof(double))) return OUT_OF_MEMORY;
    *grid = (Grid){take(arena, height * width, sizeof(double)), take(arena, height, sizeof(double)),
                   take(arena, width, sizeof(double)), 0, height, width};
    const Index *x_runs = x->edges + i * (x->room + 1), *y_runs = y->edges + j * (y->room + 1);
    merge(table_of(tables, pair), x_runs, height, y_runs, width, 1, grid->counts);
    for (Index b = 0; b < height && only_kept; b++)
        if (!x->kept[i * x->room + b]) memset(grid->counts + b * width, 0, width * sizeof(double));
    for (Index c = 0; c < width && only_kept; c++)
        for (Index b = 0; b < height && !y->kept[j * y->room + c]; b++) grid->counts[b * width + c] = 0;
    for (Index b = 0; b < height; b++) {
        double *row = grid->counts + b * width, *columns = grid->columns, total = 0;
#pragma omp simd reduction(+ : total)
        for (Index c = 0; c < width; c++) total += row[c], columns[c] += row[c];
        grid->n += grid->rows[b] = total;
    }
    return DONE;
}

/* `Side.plain`. The totals become masses. */
static Side plain_side(double *totals, Index groups, double n, Arena *arena) {
    double *filled = take(arena, groups, sizeof(double));
    for (Index k = 0; k < groups; k++) filled[k] = totals[k] > 0, totals[k] /= n;
    return (Side){totals, filled, filled, groups};
}

static double least_filled(const double *totals, Index groups) {
    double least = INFINITY;
    for (Index k = 0; k < groups; k++) least = totals[k] > 0 && totals[k] < least ? totals[k] : least;
    return least;
}

/* Σ N log N, with the terms of small counts from a table. */
static double entropy_sum(const double *counts, Index size, const double *terms, Index tabulated) {
    double sum = 0;
    for (Index k = 0; k < size; k++) sum += counts[k] < tabulated ? terms[(Index)counts[k]] : counts[k] * log(counts[k]);
    return sum;
}

/* The cumulants of the last grid serve the next, if it has the same margins: columns without ties or gaps all have. */
typedef struct {
    Arena arena, working;
    double *totals, n, cumulants[3];
    Index height, width;
} Remembered;

static int grid_cumulants(const TermMoments *term, double n_eff, Grid *grid, int skew, Arena *arena, Remembered *last) {
    Index height = grid->height, width = grid->width;
    double n = fmax(grid->n, 1);
    Side x = plain_side(grid->rows, height, n, arena), y = plain_side(grid->columns, width, n, arena);
    if (last->totals && last->n == n_eff && last->height == height && last->width == width &&
        !memcmp(last->totals, x.w, height * sizeof(double)) && !memcmp(last->totals + height, y.w, width * sizeof(double)))
        return DONE;
    if (reserve(&last->arena, (height + width) * sizeof(double))) return OUT_OF_MEMORY;
    last->totals = take(&last->arena, height + width, sizeof(double));
    memcpy(last->totals, x.w, height * sizeof(double)), memcpy(last->totals + height, y.w, width * sizeof(double));
    last->n = n_eff, last->height = height, last->width = width;
    return cumulants(term, n_eff, x, y, skew, &last->working, last->cumulants);
}

/* `g_statistics`: for each pair G, its three cumulants, and the least expectation of any entry. */
int g_statistics(const Tables *tables, const Index *pairs, Index count, const Groups *x, const Groups *y,
                 const double *inflation, const TermMoments *term, const double *terms, Index tabulated, double *out) {
    Arena arena = {0};
    Remembered last = {0};
    Grid grid;
    int status = DONE;
    for (Index k = 0; k < count; k++, out += 5) {
        if ((status = fill_grid(tables, pairs[k], x, y, 1, &arena, &grid))) break;
        double n = fmax(grid.n, 1), g = entropy_sum(grid.counts, grid.height * grid.width, terms, tabulated);
        g -= entropy_sum(grid.rows, grid.height, terms, tabulated) + entropy_sum(grid.columns, grid.width, terms, tabulated);
        out[0] = 2 * (g + n * log(n)) / inflation[k];
        out[4] = least_filled(grid.rows, grid.height) * least_filled(grid.columns, grid.width) / n / inflation[k];
        if ((status = grid_cumulants(term, n / inflation[k], &grid, 1, &arena, &last))) break;
        memcpy(out + 1, last.cumulants, sizeof last.cumulants);
    }
    free(arena.start), free(last.arena.start), free(last.working.start);
    return status;
}

/* `histogram_distances`: for each pair d_plugin², μ and σ. */
int histogram_distances(const Tables *tables, const Index *pairs, Index count, const Groups *x, const Groups *y,
                        const TermMoments *term, double *out) {
    Arena arena = {0};
    Remembered last = {0};
    Grid grid;
    int status = DONE;
    for (Index k = 0; k < count; k++, out += 3) {
        if ((status = fill_grid(tables, pairs[k], x, y, 0, &arena, &grid))) break;
        double affinity = 0;
        for (Index b = 0; b < grid.height; b++) {
#pragma omp simd reduction(+ : affinity)
            for (Index c = 0; c < grid.width; c++)
                affinity += sqrt(grid.counts[b * grid.width + c] * grid.rows[b] * grid.columns[c]);
        }
        if ((status = grid_cumulants(term, grid.n, &grid, 0, &arena, &last))) break;
        out[0] = 1 - affinity / (grid.n * sqrt(grid.n));
        out[1] = last.cumulants[0] / grid.n, out[2] = sqrt(last.cumulants[1]) / grid.n;
    }
    free(arena.start), free(last.arena.start), free(last.working.start);
    return status;
}
