/* `fit_at_cutoff` of stats/dependence/plugin.py: bins, the fits of both margins and of the pair, and μ and σ. */

#include "common.h"

enum { MOST_REGISTERS = 10, BLOCK_VECTORS = VECTOR_BYTES == 64 ? 5 : 3, CACHED_BYTES = 12288 };
enum { DENSE_PER_FILLED = 3, MAX_CG_STEPS = 200, MAX_HALVINGS = 40 };
#define CG_GAIN 0.05

/* The constants of the numpy modules, under their names there. */
typedef struct {
    double fc, atom_periods, tolerance, single_tolerance, negligible, sigmas;
    Index atom_rows, bins_per_period, newton_steps, single_steps; /* no single steps: double precision only */
    Index reach;                                                  /* of the next two */
    const double *sinc;                                           /* by the distance in bins, up to twice the reach */
    const double *tails; /* the share of a normal variable beyond bin 0, 1, … */
} Settings;

/* One margin, binned and fitted. Its smooth bins come first here, and then its atoms. */
typedef struct {
    Index bins, smooth, rank, padded_rank;
    Index *edges, *run, *position; /* the runs of rank cells; each bin's run; each smooth bin's number */
    double *w, *h, *h2, *guess_ratio, *theta;
    double *factor_double; /* U, in rows of the padded rank */
    float *factor_single;
    double *squares_double; /* S∘S between the smooth bins, in rows of `squares_width` */
    float *squares_single;
    int converged;
    Index users; /* the pairs that still need it */
    Arena arena, factor_arena;
} Axis;

/* Matrices leave the smooth bins a multiple of four rows, and the atoms follow. */
static inline Index row_of(const Axis *axis, Index bin) {
    return bin < axis->smooth ? bin : rounded_up(axis->smooth, 4) + bin - axis->smooth;
}

static inline Index squares_width(const Axis *axis) { return rounded_up(axis->smooth, VECTOR_BYTES / sizeof(float)); }

#define real float
#define NAME(name) name##_single
#include "solver.h"
#undef real
#undef NAME
#define real double
#define NAME(name) name##_double
#include "solver.h"

/* Φ⁻¹ up to p = ½, by Newton's method on log Φ, which is concave and so is approached from one side. */
static double normal_quantile(double p) {
    if (p <= 0) return -INFINITY;
    double z = -sqrt(-2 * log(p)), change = 1;
    for (int step = 0; step < 50 && fabs(change) > 1e-8; step++) {
        double tail = erfc(-z / sqrt(2)) / 2;
        z += change = log(p / tail) * tail * sqrt(2 * M_PI) * exp(z * z / 2);
    }
    return z;
}

/* The rule of `atoms_and_scores` for an ordered cell: (4). */
static int is_wide(Index below, Index rows, Index n, const Settings *settings) {
    double width = settings->atom_periods / settings->fc, outside = fmin(below, n - below - rows);
    /* The normal density is at least 0.79 times its tail and at most 0.4, which settles most cells without a quantile. */
    if (rows < settings->atom_rows || rows < 0.79 * outside * width) return 0;
    return rows > 0.4 * n * width || outside + rows > n * erfc(-(normal_quantile(outside / n) + width) / sqrt(2)) / 2;
}

/* The bins of `bin_margins`. */
static int bin_margin(const Index *counts, const uint8_t *category, Index cells, const Settings *settings, Axis *axis) {
    if (reserve(&axis->arena, 11 * (cells + 1) * sizeof(double))) return OUT_OF_MEMORY;
    Index **whole[] = {&axis->edges, &axis->run, &axis->position};
    double **numbers[] = {&axis->w, &axis->h, &axis->h2, &axis->guess_ratio, &axis->theta};
    for (int k = 0; k < 3; k++) *whole[k] = take(&axis->arena, cells + 1, sizeof(Index));
    for (int k = 0; k < 5; k++) *numbers[k] = take(&axis->arena, cells, sizeof(double));
    Index *atom = take(&axis->arena, cells, sizeof(Index)), *rows = take(&axis->arena, cells, sizeof(Index));
    Index n = 0, smooth_rows = 0, below = 0, atoms = 0, number = settings->reach;
    for (Index cell = 0; cell < cells; cell++) n += counts[cell];
    for (Index cell = 0; cell < cells; below += counts[cell++]) {
        atom[cell] = category[cell] || is_wide(below, counts[cell], n, settings);
        smooth_rows += atom[cell] ? 0 : counts[cell];
    }
    int after_atom = 1;
    for (Index cell = below = 0; cell < cells; cell++) {
        if (!counts[cell]) continue;
        if (atom[cell]) {
            axis->edges[axis->bins++] = cell;
        } else {
            Index rank = 2 * below + counts[cell] - smooth_rows;
            double tail = (smooth_rows - llabs(rank)) / (2.0 * smooth_rows);
            while (number > 0 && tail >= settings->tails[number - 1]) number--;
            while (number < settings->reach && tail < settings->tails[number]) number++;
            Index position = rank < 0 ? -number : number;
            if (after_atom || position != axis->position[axis->smooth - 1]) {
                axis->position[axis->smooth] = position, axis->run[axis->smooth++] = axis->bins;
                axis->edges[axis->bins++] = cell;
            }
            below += counts[cell];
        }
        rows[axis->bins - 1] += counts[cell];
        after_atom = atom[cell];
    }
    axis->edges[axis->bins] = cells;
    for (Index run = 0; run < axis->bins; run++)
        if (atom[axis->edges[run]]) axis->run[axis->smooth + atoms++] = run;
    for (Index bin = 0; bin < axis->bins; bin++) {
        axis->w[bin] = (double)rows[axis->run[bin]] / n;
        axis->h[bin] = axis->h2[bin] = axis->guess_ratio[bin] = 1; /* which is final for the atoms */
    }
    return DONE;
}

/* `sinc_factor`, by Cholesky's method with pivots: it stops at about the same rank, and needs no eigenvectors. */
static int factor_kernel(Axis *axis, const Settings *settings, Arena *arena) {
    Index bins = axis->smooth, height = rounded_up(bins, 4), rank = 0;
    if (reserve(arena, (bins + 1) * height * sizeof(double))) return OUT_OF_MEMORY;
    double *left = take(arena, height, sizeof(double)), *columns = take(arena, bins * height, sizeof(double));
    for (Index b = 0; b < bins; b++) left[b] = 1;
    for (; rank < bins; rank++) {
        Index pivot = 0;
        for (Index b = 1; b < bins; b++) pivot = left[b] > left[pivot] ? b : pivot;
        if (left[pivot] < settings->negligible) break;
        double *restrict column = columns + rank * height, per_root = 1 / sqrt(left[pivot]);
        for (Index b = 0; b < bins; b++) column[b] = settings->sinc[llabs(axis->position[b] - axis->position[pivot])];
        for (Index k = 0; k < rank; k++) {
            const double *restrict earlier = columns + k * height, weight = earlier[pivot];
            for (Index b = 0; b < height; b++) column[b] -= weight * earlier[b];
        }
        for (Index b = 0; b < height; b++) column[b] *= per_root, left[b] -= column[b] * column[b];
    }
    Index width = axis->padded_rank = rounded_up(axis->rank = rank, VECTOR_BYTES / sizeof(float)), across = squares_width(axis);
    if (reserve(&axis->factor_arena, height * (width + across) * (sizeof(double) + sizeof(float)))) return OUT_OF_MEMORY;
    axis->factor_double = take(&axis->factor_arena, height * width, sizeof(double));
    axis->factor_single = take(&axis->factor_arena, height * width, sizeof(float));
    axis->squares_double = take(&axis->factor_arena, height * across, sizeof(double));
    axis->squares_single = take(&axis->factor_arena, height * across, sizeof(float));
    for (Index b = 0; b < bins; b++) {
        for (Index c = 0; c < bins; c++) {
            double s = settings->sinc[llabs(axis->position[b] - axis->position[c])];
            axis->squares_single[b * across + c] = axis->squares_double[b * across + c] = s * s;
        }
        for (Index k = 0; k < rank; k++) {
            double value = axis->factor_double[b * width + k] = columns[k * height + b];
            axis->factor_single[b * width + k] = fabs(value) < 1e-12 ? 0 : value; /* products of less would underflow */
        }
    }
    return DONE;
}

/* `_leverages`: (6) and (7). `scaling` is a/√w. */
static int find_leverages(Axis *axis, const double *scaling, Arena *arena) {
    Index bins = axis->smooth, height = rounded_up(bins, 4), width = axis->padded_rank;
    if (reserve(arena, (2 * height + width) * width * sizeof(double))) return OUT_OF_MEMORY;
    double *b = take(arena, height * width, sizeof(double)), *e = take(arena, height * width, sizeof(double));
    double *square = take(arena, width * width, sizeof(double));
    for (Index i = 0; i < bins; i++)
        for (Index k = 0; k < width; k++) b[i * width + k] = scaling[i] * axis->factor_double[i * width + k];
    multiply_double(b, 1, width, b, width, bins, width, square);
    /* (I + BᵀB)⁻¹ in place, by Gauss and Jordan. Its eigenvalues are at least 1, so no pivots are needed. */
    for (Index k = 0; k < width; k++) square[k * width + k] += 1;
    for (Index k = 0; k < axis->rank; k++) {
        double *restrict pivot = square + k * width, per_pivot = 1 / pivot[k];
        pivot[k] = 1;
        for (Index j = 0; j < width; j++) pivot[j] *= per_pivot;
        for (Index i = 0; i < axis->rank; i++) {
            if (i == k) continue;
            double *restrict row = square + i * width, weight = row[k];
            row[k] = 0;
            for (Index j = 0; j < width; j++) row[j] -= weight * pivot[j];
        }
    }
    multiply_double(b, width, 1, square, height, axis->rank, width, e); /* half of E */
    multiply_double(e, 1, width, e, width, bins, width, square);
    multiply_double(e, width, 1, square, height, axis->rank, width, b);
    for (Index i = 0; i < bins; i++) {
        axis->h[i] = 4 * inner_double(e + i * width, e + i * width, width);
        axis->h2[i] = 16 * inner_double(b + i * width, e + i * width, width);
    }
    return DONE;
}

/* `fit_margins`: the fit of a table whose x is a single atom. */
static int fit_margin(Axis *axis, const Settings *settings, Arena *arena) {
    if (factor_kernel(axis, settings, arena)) return OUT_OF_MEMORY;
    axis->converged = 1;
    for (Index bin = axis->smooth; bin < axis->bins; bin++) axis->theta[axis->rank + bin - axis->smooth] = sqrt(axis->w[bin]);
    if (!axis->smooth) return DONE;

    double one = 1, *scratch = take(&axis->arena, axis->bins, sizeof(double));
    Index zero = 0;
    Axis point = {.bins = 1, .run = &zero, .guess_ratio = &one};
    Problem_double p;
    for (Index bin = 0; bin < axis->bins; bin++) scratch[axis->run[bin]] = axis->w[bin];
    if (pose_double(&p, &point, axis, scratch, 0, 1, arena)) return OUT_OF_MEMORY;
    memcpy(axis->guess_ratio, p.a, axis->smooth * sizeof(double));
    axis->converged = solve_double(&p, settings->tolerance / 10, settings->newton_steps, 0, arena);
    memcpy(axis->theta, p.rows, axis->rank * sizeof(double));
    for (Index bin = 0; bin < axis->smooth; bin++)
        axis->guess_ratio[bin] /= p.a[bin], scratch[bin] = p.a[bin] / sqrt(axis->w[bin]);
    return find_leverages(axis, scratch, arena);
}

static int prepare(Axis *axis, const Margins *margins, Index margin, const Settings *settings, Arena *arena) {
    Index start = margin * margins->cells;
    if (axis->bins) return DONE;
    return bin_margin(margins->counts + start, margins->category + start, margins->cells, settings, axis) ||
           fit_margin(axis, settings, arena);
}

static void release(Axis *axis) {
    free(axis->arena.start), free(axis->factor_arena.start);
    *axis = (Axis){0};
}

/* `plugin_squared`, for masses in the order of the runs. */
static int fit_pair(const double *w, const Axis *x, const Axis *y, const Settings *settings, double needed, Arena *arena,
                    double *d2) {
    Index down = y->bins, across = 1;
    if (y->bins - y->smooth > x->bins - x->smooth) { /* atoms cost nothing as rows, and a product each as columns */
        const Axis *first = x;
        x = y, y = first, across = down, down = 1;
    }
    *d2 = NAN;
    if (!x->converged || !y->converged) return DONE;
    if (settings->single_steps && x->smooth + y->smooth) {
        Problem_single p;
        Index steps = settings->single_steps < settings->newton_steps ? settings->single_steps : settings->newton_steps;
        if (pose_single(&p, x, y, w, down, across, arena)) return OUT_OF_MEMORY;
        if (solve_single(&p, settings->single_tolerance, steps, needed, arena)) *d2 = distance_single(&p);
    }
    if (isnan(*d2)) {
        Problem_double p;
        if (pose_double(&p, x, y, w, down, across, arena)) return OUT_OF_MEMORY;
        if (solve_double(&p, settings->tolerance, settings->newton_steps, needed, arena)) *d2 = distance_double(&p);
    }
    return DONE;
}

/* Each pair gets four numbers: d_plugin², n·μ, n²σ², and whether anything was smoothed. `first` names for each pair the
   first that has the same two margins. */
int fit_at_cutoff(const Tables *tables, const Index *pairs, Index count, const Index *first, const Index *n,
                  const Settings *settings, const TermMoments *term, const double *to_beat, double *out) {
    Index margins = tables->x.margins + tables->y.margins;
    Axis *x_axes = calloc(margins, sizeof(Axis)), *y_axes = x_axes + tables->x.margins;
    double *w = malloc(tables->x.cells * tables->y.cells * sizeof(double));
    Arena arena = {0};
    int status = x_axes && w ? DONE : OUT_OF_MEMORY;
    for (Index k = 0; k < count && !status; k++)
        x_axes[tables->x.which[pairs[k]]].users++, y_axes[tables->y.which[pairs[k]]].users++;
    for (Index k = 0; k < count && !status; k++) {
        Index i = tables->x.which[pairs[k]], j = tables->y.which[pairs[k]];
        Axis *x = x_axes + i, *y = y_axes + j;
        if ((status = prepare(x, &tables->x, i, settings, &arena) || prepare(y, &tables->y, j, settings, &arena))) break;
        merge_pair(tables, pairs[k], x->edges, x->bins, y->edges, y->bins, 1.0 / n[k], w);
        double *result = out + 4 * k;
        if (first[k] < k) memcpy(result, out + 4 * first[k], 4 * sizeof(double));
        else status = cumulants(term, n[k], (Side){x->w, x->h, x->h2, x->bins}, (Side){y->w, y->h, y->h2, y->bins}, 0, &arena, result + 1);
        double mean = fmax(result[1], 0) / n[k], sd = sqrt(result[2]) / n[k];
        double needed = sqrt(fmax(mean + settings->sigmas * sd + to_beat[k] * (1 - mean), 0)); /* (13), solved for d_plugin */
        status = status || fit_pair(w, x, y, settings, needed, &arena, result);
        result[3] = x->smooth || y->smooth;
        if (!--x->users) release(x);
        if (!--y->users) release(y);
    }
    for (Index m = 0; x_axes && m < margins; m++) release(x_axes + m);
    free(x_axes), free(w), free(arena.start);
    return status;
}
