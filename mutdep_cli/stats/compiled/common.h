/* What the C files share. Each exported function has a numpy twin, named above it, that explains the statistics.

   Python checks its calls against the declarations here: source.py reads every function whose line starts with `int`,
   and every `typedef struct`. */

#define _REENTRANT /* for lgamma_r on macOS */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#ifdef __AVX2__
#include <immintrin.h>
#endif

typedef int64_t Index;

/* `Vector` in solver.h and `Wide` here are as wide as the processor allows. */
#ifdef __AVX512F__
#define VECTOR_BYTES 64
#else
#define VECTOR_BYTES 32
#endif

/* The tables are larger than the caches, so their size is their cost. The library is built once for each width. */
#if COUNT_BITS == 16
typedef uint16_t Count;
#else
typedef int32_t Count;
#endif

/* Doubles at any address. Loops over them may run up to OVERRUN counts past the end of a row, with weights of 0. */
typedef double Wide __attribute__((vector_size(VECTOR_BYTES), aligned(8), may_alias));
enum { DOUBLES = VECTOR_BYTES / sizeof(double), OVERRUN = 8, ALIGNMENT = 64 /* a line of the cache */ };

static inline Wide wide_counts(const Count *counts) {
#if defined(__AVX512F__) && COUNT_BITS == 16
    return _mm512_cvtepi32_pd(_mm256_cvtepu16_epi32(_mm_loadu_si128((const __m128i *)counts)));
#elif defined(__AVX512F__)
    return _mm512_cvtepi32_pd(_mm256_loadu_si256((const __m256i *)counts));
#elif defined(__AVX2__) && COUNT_BITS == 16
    return _mm256_cvtepi32_pd(_mm_cvtepu16_epi32(_mm_loadl_epi64((const __m128i *)counts)));
#elif defined(__AVX2__)
    return _mm256_cvtepi32_pd(_mm_loadu_si128((const __m128i *)counts));
#else
    return (Wide){counts[0], counts[1], counts[2], counts[3]};
#endif
}

static inline double sum_of(Wide v) {
#ifdef __AVX512F__
    return _mm512_reduce_add_pd(v);
#else
    return (v[0] + v[2]) + (v[1] + v[3]);
#endif
}

enum { DONE = 0, OUT_OF_MEMORY = 1 };

/* `Margins` of stats/tables.py. The first three arrays are (margins, cells). */
typedef struct {
    const Index *counts;
    const uint8_t *category, *tied;
    const Index *which, *column; /* per pair */
    const Index *edges;          /* (columns, cells + 1) */
    const Index *size;           /* per column: its fine cells, without the missing one */
    Index margins, cells;
} Margins;

/* `CountTables` of stats/tables.py. */
typedef struct {
    const Count *cumulative;
    const Index *offset; /* per pair */
    Margins x, y;
} Tables;

/* One pair's cumulative table, and its rank cells as edges among the fine cells. */
typedef struct {
    const Count *cumulative;
    const Index *x_edges, *y_edges;
    Index height, width;
} Table;

static inline Table table_of(const Tables *tables, Index pair) {
    const Margins *x = &tables->x, *y = &tables->y;
    return (Table){tables->cumulative + tables->offset[pair], x->edges + x->column[pair] * (x->cells + 1),
                   y->edges + y->column[pair] * (y->cells + 1), x->size[x->column[pair]] + 2, y->size[y->column[pair]] + 2};
}

/* The tables follow one another in memory, so the next pair will want about this place of its own. It need not exist. */
static inline void fetch_for_next(Table t, const Count *place) {
    __builtin_prefetch((const void *)((uintptr_t)place + t.height * t.width * sizeof(Count)));
}

/* `CountTables.merged`, for one pair, with every count multiplied by `scale`. */
static inline void merge(Table t, const Index *x_runs, Index height, const Index *y_runs, Index width, double scale,
                         double *out) {
    Index edges[width + 1];
    for (Index c = 0; c <= width; c++) edges[c] = t.y_edges[y_runs[c]];
    const Count *low = t.cumulative + t.x_edges[x_runs[0]] * t.width, *high;
    for (Index b = 1; b <= height; b++, low = high) {
        high = t.cumulative + t.x_edges[x_runs[b]] * t.width;
        for (Index j = 0; j < t.width; j += ALIGNMENT / sizeof(Count)) fetch_for_next(t, high + j);
        int32_t left = high[edges[0]] - low[edges[0]], right;
        for (Index c = 1; c <= width; c++, left = right) {
            right = high[edges[c]] - low[edges[c]];
            *out++ = scale * (right - left);
        }
    }
}

/* The same, for plugin.c, which thus never sees a `Count`. It is slow to compile, and serves both widths. */
void merge_pair(const Tables *tables, Index pair, const Index *x_runs, Index height, const Index *y_runs, Index width,
                double scale, double *out);

static inline double ratio(double top, double bottom) { return bottom == 0 ? 0 : top / bottom; }
static inline Index rounded_up(Index size, Index step) { return (size + step - 1) / step * step; }
static inline Index larger(Index a, Index b) { return a > b ? a : b; }

/* Working memory: reserved in one piece, and handed out in zeroed, aligned arrays. */
typedef struct {
    char *start; /* as malloc gave it, since Windows has no aligned_alloc */
    size_t used, capacity;
} Arena;

enum { MOST_ARRAYS = 40 };

/* Makes room for up to MOST_ARRAYS arrays of so many bytes in all, and forgets the earlier ones. */
static inline int reserve(Arena *arena, size_t bytes) {
    bytes = rounded_up(bytes, ALIGNMENT) + (MOST_ARRAYS + 1) * ALIGNMENT;
    if (bytes > arena->capacity) {
        free(arena->start);
        arena->start = malloc(bytes);
        arena->capacity = arena->start ? bytes : 0;
    }
    arena->used = -(uintptr_t)arena->start % ALIGNMENT;
    return arena->start ? DONE : OUT_OF_MEMORY;
}

static inline void *take(Arena *arena, Index count, size_t bytes_each) {
    char *array = arena->start + arena->used;
    arena->used += rounded_up(count * bytes_each, ALIGNMENT);
    if (arena->used > arena->capacity) abort(); /* a wrong size for `reserve` must never pass unseen */
    return memset(array, 0, count * bytes_each);
}

/* `Side` and `TermMoments` of stats/null_moments.py. */
typedef struct {
    const double *w, *h, *h2;
    Index bins;
} Side;

typedef struct {
    const double *values; /* (points + 1, 8) */
    double lowest, step;
    Index points;
} TermMoments;

int cumulants(const TermMoments *term, double n, Side x, Side y, int skew, Arena *arena, double *out);
