/* stats/special.py: the functions of scipy.special that every run needs. Each maps arrays of one length to `out`. */

#include "common.h"

#ifdef _WIN32
#define log_gamma lgamma
#else
static double log_gamma(double x) { return lgamma_r(x, &(int){0}); } /* lgamma itself writes its sign to a global */
#endif

int gammaln(const double *x, Index size, double *out) {
    for (Index k = 0; k < size; k++) out[k] = log_gamma(x[k]);
    return DONE;
}

int ndtr(const double *z, Index size, double *out) {
    for (Index k = 0; k < size; k++) out[k] = erfc(-z[k] / sqrt(2)) / 2;
    return DONE;
}

/* The upper incomplete gamma function over Γ(a): by its series below the mean, and its continued fraction above. */
static double upper_gamma(double a, double x) {
    if (!(x > 0 && a > 0)) return x <= 0 ? 1 : NAN;
    double front = exp(a * log(x) - x - log_gamma(a));
    if (x < a + 1) {
        double term = 1 / a, sum = term;
        for (double k = a + 1; term > 1e-17 * sum; k++) sum += term *= x / k;
        return 1 - front * sum;
    }
    /* 1/(b₀ + a₁/(b₁ + …)) with bₖ = x + 2k + 1 − a and aₖ = k(a − k), by the ratios of successive convergents. */
    double below = 1 / (x + 1 - a), above = INFINITY, fraction = below, change = 0;
    for (double k = 1; fabs(change - 1) > 1e-15 && k < 1e5; k++) {
        double b = x + 2 * k + 1 - a;
        below = 1 / (b + k * (a - k) * below), above = b + k * (a - k) / above;
        fraction *= change = below * above;
    }
    return front * fraction;
}

int chdtrc(const double *degrees, const double *x, Index size, double *out) {
    for (Index k = 0; k < size; k++) out[k] = upper_gamma(degrees[k] / 2, x[k] / 2);
    return DONE;
}
