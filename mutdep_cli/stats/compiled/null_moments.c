/* `TermMoments.over_tables` of stats/null_moments.py, for one table: (10) to (12). */

#include "common.h"

enum { MEAN_S, MEAN_SS, SLOPE, EE, EEE, EEN, ENN, MOMENTS = 8 };

/* Every moment at this place on the grid of log t. */
static inline void look_up(const TermMoments *term, double place, double *moments) {
    place = place < 0 ? 0 : place > term->points - 1 ? term->points - 1 : place;
    const double *below = term->values + (Index)place * MOMENTS, share = place - (Index)place;
    for (int k = 0; k < MOMENTS; k++) moments[k] = below[k] + share * (below[MOMENTS + k] - below[k]);
}

static inline double mass_of(Side side, Index bin) { return fmin(ratio(side.w[bin], side.h[bin]), 1); }
static inline double free_of(Side side, Index bin) { return side.h2[bin] > side.w[bin] ? side.h2[bin] - side.w[bin] : 0; }

int cumulants(const TermMoments *term, double n, Side x, Side y, int skew, Arena *arena, double *out) {
    if (reserve(arena, (x.bins * y.bins + x.bins + 5 * y.bins) * sizeof(double))) return OUT_OF_MEMORY;
    double *slopes = take(arena, x.bins * y.bins, sizeof(double)), *x_place = take(arena, x.bins, sizeof(double));
    double *y_place = take(arena, y.bins, sizeof(double)), *column_slope = take(arena, y.bins, sizeof(double));
    double *y_s = take(arena, y.bins, sizeof(double)), *y_ss = take(arena, y.bins, sizeof(double));
    double *y_free = take(arena, y.bins, sizeof(double));
    for (Index c = 0; c < y.bins; c++) {
        double mass = mass_of(y, c);
        y_place[c] = log(fmax(mass, 1e-300)) / term->step;
        y_s[c] = y.h[c] * (1 - mass), y_ss[c] = y_s[c] * (1 - mass), y_free[c] = free_of(y, c);
    }
    double mean = 0, variance = 0, third = 0, at[MOMENTS];
    for (Index b = 0; b < x.bins; b++) {
        double mass = mass_of(x, b), *slope = slopes + b * y.bins, s = 0, ss = 0, ee = 0, row_slope = 0;
        x_place[b] = (log(fmax(n * mass, 1e-300)) - term->lowest) / term->step;
        for (Index c = 0; c < y.bins; c++) {
            look_up(term, x_place[b] + y_place[c], at);
            s += y_s[c] * at[MEAN_S], ss += y_ss[c] * at[MEAN_SS], ee += y_free[c] * at[EE];
            row_slope += y.w[c] * (slope[c] = at[SLOPE]);
        }
        mean += x.h[b] * (1 - mass) * (s + (1 - mass) * ss);
        variance += free_of(x, b) * ee;
        for (Index c = 0; c < y.bins; c++) column_slope[c] += x.w[b] * (slope[c] -= row_slope);
    }
    for (Index b = 0; b < x.bins; b++) {
        for (Index c = 0; c < y.bins; c++) {
            double slope = slopes[b * y.bins + c] - column_slope[c], linear = n * x.w[b] * y.w[c] * slope * slope;
            variance += linear;
            if (!skew) continue;
            look_up(term, x_place[b] + y_place[c], at);
            third += free_of(x, b) * y_free[c] * (at[EEE] + 3 * slope * (at[EEN] + slope * at[ENN])) + linear * slope;
        }
    }
    out[0] = mean, out[1] = variance, out[2] = third;
    return DONE;
}
