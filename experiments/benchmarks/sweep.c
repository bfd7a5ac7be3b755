/* The limit for one core: the package's sweep, with its sort and its draws, in C.
   Used by the benchmark alone. Its random numbers are cheaper than Threefry's. */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>

typedef struct { double position, jump, slope; int row; } Event;

static int by_position(const void *a, const void *b) {
    double x = ((const Event *)a)->position, y = ((const Event *)b)->position;
    return (x > y) - (x < y);
}

static uint64_t splitmix(uint64_t *state) {
    uint64_t z = (*state += 0x9E3779B97F4A7C15ULL);
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9ULL;
    z = (z ^ z >> 27) * 0x94D049BB133111EBULL;
    return z ^ z >> 31;
}

/* Column 0 of `peak` is the sample's own sum, and the others are re-centred resamples. */
void sweep(int n, const double *b, const double *c, const double *y, int quantile, double level,
           int width, double block_length, uint64_t seed, double *restrict peak) {
    Event *events = malloc(3 * n * sizeof *events);
    int8_t *restrict excess = calloc((size_t)n * width, 1);
    double *restrict value = calloc(width, sizeof *value);
    double *restrict slope = calloc(width, sizeof *slope);
    int used = 0;
    for (int t = 0; t < n; t++) {
        double s = (b[t] > c[t]) - (b[t] < c[t]), lo = fmin(b[t], c[t]), hi = fmax(b[t], c[t]);
        double first = (y[t] <= lo) - level, last = (y[t] < hi) - level;
        double up = s * fabs(first), down = s * fabs(last);
        events[used++] = quantile ? (Event){lo, s * first, 0, t} : (Event){lo, up * (lo - y[t]), up, t};
        events[used++] = quantile ? (Event){hi, -s * last, 0, t} : (Event){hi, down * (y[t] - hi), -down, t};
        if (first != last && (quantile || level != 0.5))
            events[used++] = (Event){y[t], quantile ? s : 0, down - up, t};
    }
    qsort(events, used, sizeof *events, by_position);

    float scale = 1 / log1pf(-1 / block_length);
    excess[0] = 1;
    for (int r = 1; r < width; r++) {
        excess[r] = -1;
        for (int room = n; room > 0;) {
            uint64_t bits = splitmix(&seed);
            int start = (bits >> 32) * n >> 32;
            int length = 1 + (int)(logf(((bits & 0x7FFFFF) + 0.5f) / 0x800000) * scale);
            length = length < room ? length : room;
            room -= length;
            int stop = start + length, wraps = stop >= n;
            excess[(size_t)start * width + r]++;
            excess[(size_t)(stop - wraps * n) * width + r]--;
            excess[r] += wraps;
        }
    }
    for (size_t t = 1; t < (size_t)n; t++) {
        int8_t *restrict here = excess + t * width, *restrict above = here - width;
        for (int r = 0; r < width; r++) here[r] += above[r];
    }

    for (int r = 0; r < width; r++) peak[r] = 0;
    for (int e = 0; e + 1 < used; e++) {
        const int8_t *times = excess + (size_t)events[e].row * width;
        double jump = events[e].jump, bend = events[e].slope;
        double gap = events[e + 1].position - events[e].position, counts = gap > 0;
        if (quantile)
            for (int r = 0; r < width; r++) {
                value[r] += times[r] * jump;
                peak[r] = fmax(peak[r], value[r] * counts);
            }
        else
            for (int r = 0; r < width; r++) {
                double left = value[r] + times[r] * jump;
                slope[r] += times[r] * bend;
                value[r] = left + slope[r] * gap;
                peak[r] = fmax(peak[r], fmax(left, value[r]) * counts);
            }
    }
    free(events), free(excess), free(value), free(slope);
}
