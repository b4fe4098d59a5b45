/* The BLML fit of one table: stats/blml/solver.py and joint.py. It is included once for each precision, with `real`
   as the type and NAME giving each function a name of its own.

   It is not numpy's algorithm step for step. The objective, the start, the Newton systems and the rule for stopping are
   the same. But it takes a short step whole, bounds the logarithm in the line search of a long one, keeps only the filled
   entries of a sparse table, gives up a fit that must lose, and has its factors from `factor_kernel`. So the two stop at
   different points near the one solution: d_plugin agrees to 1e-6 in double precision, and to 1e-4 in single. */

#define LANES (Index)(VECTOR_BYTES / sizeof(real))
#define Vector NAME(Vector)
#define Problem NAME(Problem)
#define AT(array) (*(Vector *)(array + e))

typedef real Vector __attribute__((vector_size(VECTOR_BYTES), may_alias));

/* The entries come row by row, and in each row those in smooth bins of y come before those in its atoms. */
typedef struct {
    const Axis *x, *y;
    const real *u, *v;
    Index entries, width;       /* of θ: the rank of y's factor, padded, and then y's atoms */
    Index *row_start, *row_atoms, *column;
    real *w, *a, *theta, *rows; /* `rows` holds A V, and then U θ */
    Index dense_width;          /* if not 0, every entry is kept, in rows of this width */
    real *v_transposed;
} Problem;

/* Four rows of `multiply`, for so many vectors of each. That number is known when compiling, so the sums stay in registers. */
static inline __attribute__((always_inline)) void NAME(multiply_some)(const real *a, Index down, Index across, const Vector *b,
                                                                     Index from, Index to, Index vectors, int some, Vector *out) {
    Vector sums[4][5];
    for (int r = 0; r < 4; r++)
        for (int j = 0; j < some; j++) sums[r][j] = from ? out[r * vectors + j] : (Vector){0};
    for (Index k = from; k < to; k++)
        for (int r = 0; r < 4; r++)
            for (int j = 0; j < some; j++) sums[r][j] += a[r * down + k * across] * b[k * vectors + j];
    for (int r = 0; r < 4; r++)
        for (int j = 0; j < some; j++) out[r * vectors + j] = sums[r][j];
}

/* out = A B, where A[i][k] is at a[i·down + k·across]. `height` is a multiple of 4, and `width` of LANES. */
static void NAME(multiply)(const real *a, Index down, Index across, const real *b, Index height, Index depth, Index width,
                           real *out) {
    Index vectors = width / LANES;
    for (Index j = 0, blocks = (vectors + BLOCK_VECTORS - 1) / BLOCK_VECTORS, some; blocks; j += some, blocks--) {
        some = (vectors - j) / blocks;
        /* So many rows of this block of B stay in the nearest cache. */
        Index most = CACHED_BYTES / VECTOR_BYTES / some, from = 0;
        do {
            Index to = from + most < depth ? from + most : depth;
#define CASE(some)                                                                                               \
    case some:                                                                                                   \
        for (Index i = 0; i < height && some <= BLOCK_VECTORS; i += 4)                                           \
            NAME(multiply_some)(a + i * down, down, across, (const Vector *)b + j, from, to, vectors, some,      \
                                (Vector *)out + i * vectors + j);                                                \
        break;
            switch (some) { CASE(1) CASE(2) CASE(3) CASE(4) CASE(5) }
#undef CASE
            from = to;
        } while (from < depth);
    }
}

/* `combine` for so many vectors of each row. */
static inline __attribute__((always_inline)) void NAME(combine_some)(const real *a, const Index *column, Index from, Index to,
                                                                    const Vector *matrix, Index vectors, int some, Vector *out) {
    Vector sums[MOST_REGISTERS];
    for (int k = 0; k < some; k++) sums[k] = (Vector){0};
    for (Index e = from; e < to; e++)
        for (int k = 0; k < some; k++) sums[k] += a[e] * matrix[column[e] * vectors + k];
    for (int k = 0; k < some; k++) out[k] = sums[k];
}

/* out = Σ a[e]·(row column[e] of the matrix), over the entries from … to. */
static inline void NAME(combine)(const real *a, const Index *column, Index from, Index to, const real *matrix, Index width,
                                 real *out) {
    for (Index vectors = width / LANES, j = 0; j < vectors; j += MOST_REGISTERS) {
#define CASE(some) \
    case some: NAME(combine_some)(a, column, from, to, (const Vector *)matrix + j, vectors, some, (Vector *)out + j); break;
        switch (vectors - j < MOST_REGISTERS ? vectors - j : MOST_REGISTERS) {
            CASE(1) CASE(2) CASE(3) CASE(4) CASE(5) CASE(6) CASE(7) CASE(8) CASE(9) CASE(10)
        }
#undef CASE
    }
}

static inline real NAME(root)(real value) { return sizeof(real) == sizeof(float) ? sqrtf(value) : sqrt(value); }

/* The sum of its two halves; or of itself, if it has just 32 bytes. */
typedef real NAME(Narrow) __attribute__((vector_size(32)));
static inline NAME(Narrow) NAME(narrowed)(Vector v) {
    union { Vector whole; NAME(Narrow) parts[VECTOR_BYTES / 32]; } each = {v};
    return VECTOR_BYTES == 32 ? each.parts[0] : each.parts[0] + each.parts[VECTOR_BYTES / 32 - 1];
}

static inline real NAME(total)(Vector v) {
    typedef real Half __attribute__((vector_size(16)));
    union { NAME(Narrow) whole; Half parts[2]; } each = {NAME(narrowed)(v)};
    Half sum = each.parts[0] + each.parts[1];
    return sizeof(real) == 8 ? sum[0] + sum[1] : (sum[0] + sum[8 / sizeof(real)]) + (sum[1] + sum[12 / sizeof(real)]);
}

/* The totals of four vectors, which share their shuffles. */
static inline void NAME(totals)(const Vector *v, real *out) {
#ifdef __AVX2__
    if (sizeof(real) == sizeof(float)) {
        __m256 low = _mm256_hadd_ps((__m256)NAME(narrowed)(v[0]), (__m256)NAME(narrowed)(v[1]));
        __m256 sums = _mm256_hadd_ps(low, _mm256_hadd_ps((__m256)NAME(narrowed)(v[2]), (__m256)NAME(narrowed)(v[3])));
        _mm_storeu_ps((float *)out, _mm256_castps256_ps128(sums) + _mm256_extractf128_ps(sums, 1));
        return;
    }
#endif
    for (int k = 0; k < 4; k++) out[k] = NAME(total)(v[k]);
}

static inline real NAME(inner)(const real *a, const real *b, Index size) {
    Vector sum = {0};
    for (Index j = 0; j < size / LANES; j++) sum += ((const Vector *)a)[j] * ((const Vector *)b)[j];
    return NAME(total)(sum);
}

/* `GridKernel.coefficients`: θ = Uᵀ A V. For the atoms of x, its rows are those of A V themselves. */
static void NAME(coefficients)(const Problem *p, const real *a) {
    Index rank = p->y->padded_rank;
    if (p->dense_width) NAME(multiply)(a, p->dense_width, 1, p->v, rounded_up(p->x->bins, 4), p->y->bins, rank, p->rows);
    for (Index b = 0; b < p->x->bins && !p->dense_width; b++) {
        real *row = p->rows + row_of(p->x, b) * p->width;
        NAME(combine)(a, p->column, p->row_start[b], p->row_atoms[b], p->v, rank, row);
        if (p->width > rank) memset(row + rank, 0, (p->width - rank) * sizeof(real));
        for (Index e = p->row_atoms[b]; e < p->row_start[b + 1]; e++) row[rank + p->column[e] - p->y->smooth] = a[e];
    }
    NAME(multiply)(p->u, 1, p->x->padded_rank, p->rows, rounded_up(p->x->rank, 4), p->x->smooth, p->width, p->theta);
}

/* `GridKernel.apply`: g = S a, at the filled entries. */
static void NAME(apply)(const Problem *p, const real *a, real *g) {
    Index rank = p->y->padded_rank, vectors = rank / LANES;
    NAME(coefficients)(p, a);
    NAME(multiply)(p->u, p->x->padded_rank, 1, p->theta, rounded_up(p->x->smooth, 4), p->x->rank, p->width, p->rows);
    if (p->dense_width)
        NAME(multiply)(p->rows, rank, 1, p->v_transposed, rounded_up(p->x->bins, 4), p->y->rank, p->dense_width, g);
    for (Index b = 0; b < p->x->bins && !p->dense_width; b++) {
        const real *row = p->rows + row_of(p->x, b) * p->width;
        Index e = p->row_start[b], end = p->row_atoms[b];
        /* The last four may run over into later entries, which are then written again, or into the padding. */
        for (; e < end; e += 4) {
            const Vector *v[4];
            Vector sums[4] = {0};
            for (int k = 0; k < 4; k++) v[k] = (const Vector *)p->v + p->column[e + k < end ? e + k : e] * vectors;
            for (Index j = 0; j < vectors; j++)
                for (int k = 0; k < 4; k++) sums[k] += ((const Vector *)row)[j] * v[k][j];
            NAME(totals)(sums, g + e);
        }
        e = end;
        for (; e < p->row_start[b + 1]; e++) g[e] = row[rank + p->column[e] - p->y->smooth];
    }
}

/* ½‖θ − θₓθᵧᵀ‖² of the θ that the problem holds: (2). */
static double NAME(distance)(const Problem *p) {
    const Axis *x = p->x, *y = p->y;
    Index y_atoms = y->bins - y->smooth;
    double sum = 0;
    for (Index i = 0; i < x->rank + x->bins - x->smooth; i++) {
        const real *row = i < x->rank ? p->theta + i * p->width : p->rows + row_of(x, x->smooth + i - x->rank) * p->width;
        for (Index j = 0; j < y->rank + y_atoms; j++) {
            double difference = row[j < y->rank ? j : y->padded_rank + j - y->rank] - x->theta[i] * y->theta[j];
            sum += difference * difference;
        }
    }
    return fmin(sum / 2, 1);
}

/* The most by which d_plugin at this a can differ from that at the solution: (26). NaN while some g is negative. */
static real NAME(doubt)(const real *a, const real *g, const real *root, Index size) {
    real sum = 0;
#pragma omp simd reduction(+ : sum)
    for (Index e = 0; e < size; e++) {
        real difference = root[e] - NAME(root)(a[e] * g[e]);
        sum += difference * difference;
    }
    return NAME(root)(sum / 2);
}

/* `solve`, from the start in p->a. Returns whether it converged, or proved d_plugin to be below `needed`. It then leaves θ
   in the problem. */
static int NAME(solve)(Problem *p, real tolerance, Index newton_steps, double needed, Arena *arena) {
    Index size = rounded_up(p->entries + 3, LANES);
    real *arrays[10];
    for (int k = 0; k < 10; k++) arrays[k] = take(arena, size, sizeof(real));
    real *restrict a = p->a, *restrict g = arrays[0], *restrict root = arrays[1], *restrict per_root = arrays[2];
    real *restrict scaling = arrays[3], *restrict residual = arrays[4], *restrict step = arrays[5];
    real *restrict direction = arrays[6], *restrict trial = arrays[7], *restrict product = arrays[8], *restrict change = arrays[9];
    for (Index e = 0; e < p->entries; e++) root[e] = NAME(root)(p->w[e]), per_root[e] = p->w[e] > 0 ? 1 / root[e] : 0;
    NAME(apply)(p, a, g);
    real scale = 1 / sqrt(fmax(NAME(inner)(a, g, size), 1e-30)), rounding = sizeof(real) == 4 ? 1e-5 : 1e-12;
    for (Index e = 0; e < size; e++) a[e] *= scale, g[e] *= scale;

    int coefficients_current = 0;
    for (Index newton = 0; newton < newton_steps; newton++) {
        for (Index e = 0; e < size; e++) {
            scaling[e] = a[e] * per_root[e];
            direction[e] = residual[e] = root[e] - scaling[e] * g[e];
            step[e] = change[e] = 0;
        }
        real norm = NAME(inner)(residual, residual, size);
        if (norm < tolerance * tolerance) {
            if (!coefficients_current) NAME(coefficients)(p, a);
            return 1;
        }
        if (newton && needed > 0) {
            if (!coefficients_current) NAME(coefficients)(p, a);
            double d = sqrt(NAME(distance)(p));
            if (d + NAME(doubt)(a, g, root, size) + tolerance < needed) return 1;
            if (d > needed) needed = 0; /* it will hardly lose, so the next steps are spared this test */
        }
        real goal = fmax(norm * CG_GAIN * CG_GAIN, tolerance * tolerance / 4);

        for (Index e = 0; e < size; e++) trial[e] = scaling[e] * direction[e];
        for (Index cg = 0; cg < MAX_CG_STEPS; cg++) {
            NAME(apply)(p, trial, product);
            Vector curvature = {0}, squares = {0};
            for (Index e = 0; e < size; e += LANES) curvature += AT(trial) * AT(product) + AT(direction) * AT(direction);
            real length = norm / NAME(total)(curvature), previous = norm;
            for (Index e = 0; e < size; e += LANES) {
                AT(step) += length * AT(direction), AT(change) += length * AT(product);
                AT(residual) -= length * (AT(product) * AT(scaling) + AT(direction));
                squares += AT(residual) * AT(residual);
            }
            if (!((norm = NAME(total)(squares)) > goal)) break;
            for (Index e = 0; e < size; e += LANES)
                AT(trial) = AT(scaling) * (AT(direction) = AT(direction) * (norm / previous) + AT(residual));
        }

        /* A step that neither halves nor doubles any a is safe to take whole, and the products above have already given
           what it does to g. Only a longer one needs the line search, and a product of its own. */
        int long_step = 0;
        for (Index e = 0; e < size; e++) long_step |= 2 * step[e] < -root[e] || step[e] > root[e];
        coefficients_current = long_step;
        if (!long_step) {
            for (Index e = 0; e < size; e++) a[e] += step[e] * scaling[e], g[e] += change[e];
            continue;
        }
        real energy = NAME(inner)(a, g, size), length = 1;
        for (Index halving = 0; halving < MAX_HALVINGS; halving++, length /= 2) {
            for (Index e = 0; e < size; e++) {
                real relative = length * step[e] * per_root[e], shrink = relative < 0 ? relative : 0;
                real factor = (1 + relative - shrink) / (1 - shrink * (1 - shrink));
                trial[e] = a[e] * factor;
                /* A lower bound on log(factor) that is right to second order, and several times cheaper. */
                direction[e] = (factor - 1) * (factor < 1 ? factor + 1 : 2) / (factor < 1 ? 2 * factor : factor + 1);
            }
            NAME(apply)(p, trial, g);
            if ((NAME(inner)(trial, g, size) - energy) / 2 - NAME(inner)(p->w, direction, size) <= rounding) break;
        }
        memcpy(a, trial, size * sizeof(real));
    }
    return 0;
}

/* The start of `fit_joint`. */
static void NAME(start)(Problem *p, Arena *arena) {
    const Axis *x = p->x, *y = p->y;
    Index smooth = squares_width(y), width = smooth + rounded_up(y->bins - y->smooth, LANES);
    real *across = take(arena, row_of(x, x->bins) * width, sizeof(real));
    real *both = take(arena, rounded_up(x->smooth, 4) * width, sizeof(real));
    for (Index b = 0; b < x->bins; b++) {
        real *row = across + row_of(x, b) * width;
        NAME(combine)(p->w, p->column, p->row_start[b], p->row_atoms[b], y->NAME(squares), smooth, row);
        for (Index e = p->row_atoms[b]; e < p->row_start[b + 1]; e++) row[smooth + p->column[e] - y->smooth] = p->w[e];
    }
    NAME(multiply)(x->NAME(squares), squares_width(x), 1, across, rounded_up(x->smooth, 4), x->smooth, width, both);
    for (Index b = 0; b < x->bins; b++) {
        const real *density = (b < x->smooth ? both : across) + row_of(x, b) * width;
        for (Index e = p->row_start[b]; e < p->row_start[b + 1]; e++) {
            Index c = p->column[e];
            p->a[e] = p->w[e] / (NAME(root)(density[c < y->smooth ? c : smooth + c - y->smooth]) * x->guess_ratio[b] * y->guess_ratio[c]);
        }
    }
}

/* A table without atoms that is mostly filled, as at the low cut-offs, is quicker to multiply whole. */
static void NAME(make_dense)(Problem *p, Index width, Index size, Arena *arena) {
    real *w = take(arena, size, sizeof(real)), *a = take(arena, size, sizeof(real));
    for (Index b = 0; b < p->x->bins; b++)
        for (Index e = p->row_start[b]; e < p->row_start[b + 1]; e++)
            w[b * width + p->column[e]] = p->w[e], a[b * width + p->column[e]] = p->a[e];
    p->v_transposed = take(arena, p->y->rank * width, sizeof(real));
    for (Index c = 0; c < p->y->bins; c++)
        for (Index k = 0; k < p->y->rank; k++) p->v_transposed[k * width + c] = p->v[c * p->y->padded_rank + k];
    p->w = w, p->a = a, p->dense_width = width, p->entries = rounded_up(p->x->bins, 4) * width;
}

/* Enter the filled ones of a row's bins from … to, beginning at this entry. Returns the next. */
static inline Index NAME(gather)(Problem *p, Index entry, const double *masses, Index across, Index from, Index to) {
    Index *restrict column = p->column;
    real *restrict w = p->w;
    for (Index c = from; c < to; c++) {
        double mass = masses[p->y->run[c] * across];
        column[entry] = c, w[entry] = mass; /* an empty entry is overwritten by the next */
        entry += mass > 0;
    }
    return entry;
}

/* Set up the fit of a table of masses, whose bins are in the order of the two axes, and give it its start. */
static int NAME(pose)(Problem *p, const Axis *x, const Axis *y, const double *w, Index down, Index across, Arena *arena) {
    Index entries = 0, height = row_of(x, x->bins) + 4, reach = y->bins + y->padded_rank + 3 * LANES;
    for (Index k = 0; k < x->bins * y->bins; k++) entries += w[k] > 0;
    Index size = rounded_up(entries + 3, LANES);
    Index dense_width = rounded_up(y->bins, LANES), dense_size = rounded_up(x->bins, 4) * dense_width + LANES;
    int dense = x->smooth == x->bins && y->smooth == y->bins && dense_size <= DENSE_PER_FILLED * entries;
    Index reals = 2 * size + 12 * (dense ? dense_size : size) + 4 * height * reach + reach * reach;
    if (reserve(arena, reals * sizeof(real) + (size + 2 * height) * sizeof(Index))) return OUT_OF_MEMORY;
    *p = (Problem){x, y, x->NAME(factor), y->NAME(factor), 0, y->padded_rank + rounded_up(y->bins - y->smooth, LANES)};
    p->row_start = take(arena, x->bins + 1, sizeof(Index)), p->row_atoms = take(arena, x->bins, sizeof(Index));
    p->column = take(arena, size, sizeof(Index));
    p->w = take(arena, size, sizeof(real)), p->a = take(arena, size, sizeof(real));
    p->theta = take(arena, rounded_up(x->rank, 4) * p->width, sizeof(real));
    p->rows = take(arena, row_of(x, x->bins) * p->width, sizeof(real));
    for (Index b = 0; b < x->bins; b++) {
        const double *masses = w + x->run[b] * down;
        p->row_atoms[b] = NAME(gather)(p, p->row_start[b], masses, across, 0, y->smooth);
        p->entries = p->row_start[b + 1] = NAME(gather)(p, p->row_atoms[b], masses, across, y->smooth, y->bins);
    }
    NAME(start)(p, arena);
    if (dense) NAME(make_dense)(p, dense_width, dense_size, arena);
    return DONE;
}

#undef LANES
#undef Vector
#undef Problem
#undef AT
