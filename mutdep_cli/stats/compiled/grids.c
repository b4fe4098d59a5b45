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
    double *rows, *columns, *counts, n; /* the totals of the columns follow those of the rows */
    Index height, width;
} Grid;

static Index filled_groups(const Groups *groups, Index margin) {
    Index filled = 0;
    while (filled < groups->room && groups->counts[margin * groups->room + filled]) filled++;
    return filled;
}

/* Take a row or a column of the grid out of the test, and out of the totals across it. */
static void leave_out(double *counts, Index step, double *own_total, double *totals, Index groups, double *n) {
    for (Index k = 0; k < groups; k++) totals[k] -= counts[k * step], counts[k * step] = 0;
    *n -= *own_total, *own_total = 0;
}

static int fill_grid(const Tables *tables, Index pair, const Groups *x, const Groups *y, int only_kept, Arena *arena,
                     Grid *grid) {
    Index i = tables->x.which[pair], j = tables->y.which[pair], height = filled_groups(x, i), width = filled_groups(y, j);
    if (reserve(arena, (height * width + height + width) * sizeof(double))) return OUT_OF_MEMORY;
    double *rows = take(arena, height + width + height * width, sizeof(double)), *columns = rows + height, n = 0;
    double *counts = columns + width;
    merge(table_of(tables, pair), x->edges + i * (x->room + 1), height, y->edges + j * (y->room + 1), width, 1, counts);
    for (Index b = 0; b < height; b++) n += rows[b] = x->counts[i * x->room + b];
    for (Index c = 0; c < width; c++) columns[c] = y->counts[j * y->room + c];
    for (Index b = 0; b < height && only_kept; b++)
        if (!x->kept[i * x->room + b]) leave_out(counts + b * width, 1, rows + b, columns, width, &n);
    for (Index c = 0; c < width && only_kept; c++)
        if (!y->kept[j * y->room + c]) leave_out(counts + c, width, columns + c, rows, height, &n);
    *grid = (Grid){rows, columns, counts, n, height, width};
    return DONE;
}

/* `Side.plain` */
static Side plain_side(const double *totals, Index groups, double n, Arena *arena) {
    double *w = take(arena, groups, sizeof(double)), *filled = take(arena, groups, sizeof(double));
    for (Index k = 0; k < groups; k++) filled[k] = totals[k] > 0, w[k] = totals[k] / n;
    return (Side){w, filled, filled, groups};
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

/* What follows from a grid's totals serves the next grid, if it has the same: columns without ties or gaps all have. */
typedef struct {
    Arena arena, working;
    double *totals, n_eff, cumulants[3];
    Index height, width;
} Remembered;

static int same_totals(const Grid *grid, double n_eff, const Remembered *last) {
    return last->totals && last->n_eff == n_eff && last->height == grid->height && last->width == grid->width &&
           !memcmp(last->totals, grid->rows, (grid->height + grid->width) * sizeof(double));
}

static int remember(const TermMoments *term, const Grid *grid, double n_eff, int skew, Remembered *last) {
    Index height = grid->height, width = grid->width;
    if (reserve(&last->arena, 3 * (height + width) * sizeof(double))) return OUT_OF_MEMORY;
    last->totals = memcpy(take(&last->arena, height + width, sizeof(double)), grid->rows, (height + width) * sizeof(double));
    last->n_eff = n_eff, last->height = height, last->width = width;
    double n = fmax(grid->n, 1);
    Side x = plain_side(grid->rows, height, n, &last->arena), y = plain_side(grid->columns, width, n, &last->arena);
    return cumulants(term, n_eff, x, y, skew, &last->working, last->cumulants);
}

/* `g_statistics`: for each pair G, its three cumulants, and the least expectation of any entry. */
int g_statistics(const Tables *tables, const Index *pairs, Index count, const Groups *x, const Groups *y,
                 const double *inflation, const TermMoments *term, const double *terms, Index tabulated, double *out) {
    Arena arena = {0};
    Remembered last = {0};
    Grid grid;
    int status = DONE;
    double of_totals = 0, least = 0;
    for (Index k = 0; k < count; k++, out += 5) {
        if ((status = fill_grid(tables, pairs[k], x, y, 1, &arena, &grid))) break;
        double n = fmax(grid.n, 1);
        if (!same_totals(&grid, n / inflation[k], &last)) {
            if ((status = remember(term, &grid, n / inflation[k], 1, &last))) break;
            of_totals = entropy_sum(grid.rows, grid.height + grid.width, terms, tabulated) - n * log(n);
            least = least_filled(grid.rows, grid.height) * least_filled(grid.columns, grid.width) / n;
        }
        out[0] = 2 * (entropy_sum(grid.counts, grid.height * grid.width, terms, tabulated) - of_totals) / inflation[k];
        memcpy(out + 1, last.cumulants, sizeof last.cumulants);
        out[4] = least / inflation[k];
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
        if (!same_totals(&grid, grid.n, &last) && (status = remember(term, &grid, grid.n, 0, &last))) break;
        out[0] = 1 - affinity / (grid.n * sqrt(grid.n));
        out[1] = last.cumulants[0] / grid.n, out[2] = sqrt(last.cumulants[1]) / grid.n;
    }
    free(arena.start), free(last.arena.start), free(last.working.start);
    return status;
}
