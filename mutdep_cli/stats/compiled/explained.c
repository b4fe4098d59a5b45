/* The explained share, (21): the sums of stats/explained/tiles.py, and `explained_share` of equation.py. */

#include "common.h"

/* One column of a pair. Sums over the other column's cells are kept at this one's fine edges, cumulatively. */
typedef struct {
    const Index *counts, *edges;
    const uint8_t *category, *tied;
    Index cells, stride; /* the step in the table from one fine edge to the next */
    double *weights[2];  /* at the fine edges: summed by parts with a row of the table, they give the next two */
    double *sums[2];     /* Σ u and Σ u² of the other column's standardised midranks u */
    Index *categories, category_count;
} Axis;

static Axis axis_of(const Margins *margins, Index pair, const Index *edges, Index stride, const double *ranks,
                    Arena *arena) {
    Index start = margins->which[pair] * margins->cells, fine = margins->size[margins->column[pair]] + 2 + OVERRUN;
    Axis axis = {margins->counts + start, edges, margins->category + start, margins->tied + start, margins->cells, stride};
    for (int k = 0; k < 2; k++)
        axis.weights[k] = take(arena, fine, sizeof(double)), axis.sums[k] = take(arena, fine, sizeof(double));
    axis.categories = take(arena, axis.cells, sizeof(Index));
    for (Index cell = 0; cell < axis.cells; cell++) {
        double u = ranks[start + cell];
        if (!axis.counts[cell]) continue;
        if (axis.category[cell]) axis.categories[axis.category_count++] = cell;
        axis.weights[0][edges[cell + 1]] += u, axis.weights[1][edges[cell + 1]] += u * u;
        axis.weights[0][edges[cell]] -= u, axis.weights[1][edges[cell]] -= u * u;
    }
    return axis;
}

/* The rows of a cell of x, as points that stand for their y. */
typedef struct {
    double rows, squares, ranks, apart, *levels;
} Points;

static inline Points points_of(const Count *table, const Axis *x, const Axis *y, Index from, Index to, double rows,
                               double *levels) {
    Points points = {rows, x->sums[1][to] - x->sums[1][from], x->sums[0][to] - x->sums[0][from], 0, levels};
    const Count *low = table + from * x->stride, *high = table + to * x->stride;
    for (Index k = 0; k < y->category_count; k++) {
        Index cell = y->categories[k], left = y->edges[cell] * y->stride, right = y->edges[cell + 1] * y->stride;
        double count = (high[right] - low[right]) - (high[left] - low[left]);
        points.squares += count;
        points.apart += y->tied[cell] ? 0 : count;
        levels[k] = y->tied[cell] ? count : 0;
    }
    return points;
}

static inline double inner(Points a, Points b, Index levels) {
    double sum = a.ranks * b.ranks;
    for (Index k = 0; k < levels; k++) sum += a.levels[k] * b.levels[k];
    return sum;
}

static inline double mean_distance(Points p, Index levels) {
    return ratio(2 * (p.rows * p.squares - inner(p, p, levels) - p.apart), p.rows * (p.rows - 1));
}

static inline void add_points(Points *sum, Points more, Index levels) {
    sum->rows += more.rows, sum->squares += more.squares, sum->ranks += more.ranks, sum->apart += more.apart;
    for (Index k = 0; k < levels; k++) sum->levels[k] += more.levels[k];
}

/* `_left_as_one_cell` */
static double left_as_one_cell(Points part, Points all, Index levels) {
    if (part.rows != 1) return part.rows * mean_distance(part, levels);
    double n = all.rows, mean_squared = (inner(all, all, levels) + all.apart) / (n * n);
    return 2 * ratio(n * (part.squares - 2 * (inner(part, all, levels) + part.apart) / n + mean_squared), n - 1);
}

static double explained(const Count *table, const Axis *x, const Axis *y, Arena *arena) {
    Index levels = y->category_count;
    double *room = take(arena, levels, sizeof(double)), *other_room = take(arena, levels, sizeof(double)), n = 0;
    for (Index cell = 0; cell < x->cells; cell++) n += x->counts[cell];
    Points all = points_of(table, x, y, 0, x->edges[x->cells], n, take(arena, levels, sizeof(double)));
    Points partnerless = {.levels = take(arena, levels, sizeof(double))};
    double overall = mean_distance(all, levels), total = 0;
    Points last = {0};        /* the last ordered cell */
    double across_last = NAN; /* from the one before it, if either is a lone row */
    for (Index cell = 0; cell < x->cells; cell++) {
        double rows = x->counts[cell];
        if (!rows) continue;
        Points here = points_of(table, x, y, x->edges[cell], x->edges[cell + 1], rows, last.levels == room ? other_room : room);
        if (x->category[cell]) {
            int unpaired = rows == 1 || !x->tied[cell];
            total += rows * (unpaired ? overall : mean_distance(here, levels));
            if (unpaired) add_points(&partnerless, here, levels);
            continue;
        }
        if (rows > 1) total += rows * mean_distance(here, levels);
        double across = NAN;
        if (last.rows == 1 || (last.rows && rows == 1))
            across = last.squares / last.rows + here.squares / rows - 2 * inner(last, here, levels) / (last.rows * rows);
        if (last.rows == 1) total += isnan(across_last) ? across : (across_last + across) / 2;
        last = here, across_last = across;
    }
    if (last.rows == 1) total += isnan(across_last) ? overall : across_last;
    return 1 - ratio(fmax(total, left_as_one_cell(partnerless, all, levels)), n * overall);
}

int explained_shares(const Tables *tables, const Index *pairs, Index count, const double *x_ranks, const double *y_ranks,
                     double *out) {
    Arena arena = {0};
    for (Index k = 0; k < count; k++, out += 2) {
        Table t = table_of(tables, pairs[k]);
        Index height = t.height, cells = tables->x.cells + tables->y.cells;
        if (reserve(&arena, (4 * (height + t.width + 2 * OVERRUN) + 5 * cells) * sizeof(double))) return OUT_OF_MEMORY;
        Axis x = axis_of(&tables->x, pairs[k], t.x_edges, t.width, x_ranks, &arena);
        Axis y = axis_of(&tables->y, pairs[k], t.y_edges, 1, y_ranks, &arena);
        for (Index i = 1; i < height; i += 2) { /* two rows at a time; an odd last one goes with the row of zeros */
            Index rows[2] = {i, i + 1 < height ? i + 1 : 0};
            Wide sums[2][2] = {0};
            double weights[2][2] = {{x.weights[0][i], x.weights[0][i + 1]}, {x.weights[1][i], x.weights[1][i + 1]}};
            double *y_weights[2] = {y.weights[0], y.weights[1]}, *y_sums[2] = {y.sums[0], y.sums[1]};
            const Count *first = t.cumulative + rows[0] * t.width, *second = t.cumulative + rows[1] * t.width;
            for (Index j = 0; j < t.width; j += DOUBLES) {
                fetch_for_next(t, first + j), fetch_for_next(t, second + j);
                Wide a = wide_counts(first + j), b = wide_counts(second + j);
                for (int power = 0; power < 2; power++) {
                    Wide weight = *(Wide *)(y_weights[power] + j), *column_sums = (Wide *)(y_sums[power] + j);
                    sums[power][0] += a * weight, sums[power][1] += b * weight;
                    *column_sums = *column_sums + a * weights[power][0] + b * weights[power][1];
                }
            }
            for (int power = 0; power < 2; power++)
                for (int r = 0; r < 2; r++) x.sums[power][rows[r]] = sum_of(sums[power][r]);
        }
        out[0] = explained(t.cumulative, &x, &y, &arena), out[1] = explained(t.cumulative, &y, &x, &arena);
    }
    free(arena.start);
    return DONE;
}
