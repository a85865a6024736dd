/* The paper's evaluation in plain scalar C: double precision, sparse links, Euler at 0.01, one core.
 * It is the yardstick of the benchmarks and no part of the package. The transient is integrated once
 * for all inputs, as in jaxgrn. */
#include <math.h>
#include <string.h>

#define DT 0.01
#define BETA 10.0
#define GAMMA 1.0
#define ALPHA 0.01
#define STIMULUS 5.0
#define WINDOW 30.0

typedef struct { int from, to; double sign; } Link;
typedef struct { double high[3], low[3], first, last; } Features;

static void step(int n, int count, const Link *links, int stimulated, double *x) {
    double y[n];
    memset(y, 0, sizeof y);
    if (stimulated >= 0) y[stimulated] = STIMULUS;
    for (int l = 0; l < count; l++) y[links[l].to] += links[l].sign * x[links[l].from];
    for (int i = 0; i < n; i++) x[i] += DT * (1 / (1 + exp(-BETA * y[i])) - GAMMA * x[i] + ALPHA);
}

static void widen(Features *f, int window, double x) {
    if (x > f->high[window]) f->high[window] = x;
    if (x < f->low[window]) f->low[window] = x;
}

static double response_error(const Features *f, int kind) {
    double up = f->high[1] - f->first, down = f->first - f->low[1], inside = up + down;
    if (kind > 0) inside = (fabs(1 - 2 * up) + fabs(f->first - f->last) + down) / 3;
    if (kind < 0) inside = (fabs(1 - 2 * down) + fabs(f->first - f->last) + up) / 3;
    return 0.1 * (f->high[0] - f->low[0]) + 0.8 * inside + 0.1 * (f->high[2] - f->low[2]);
}

/* matrix is [n][n]; kinds and delays are [outputs][inputs]. */
double evaluate(int n, int inputs, int outputs, const signed char *matrix, const signed char *kinds,
                const double *delays, double transient, double span) {
    Link links[n * n];
    int count = 0;
    for (int i = 0; i < n * n; i++)
        if (matrix[i]) links[count++] = (Link){i % n, i / n, matrix[i]};

    double rest[n], x[n], total = 0;
    for (int i = 0; i < n; i++) rest[i] = 0.5;
    for (long t = lround(transient / DT); t > 0; t--) step(n, count, links, -1, rest);

    for (int k = 0; k < inputs; k++) {
        Features features[outputs];
        long opens[outputs], length = lround(WINDOW / DT), steps = lround(span / DT);
        for (int o = 0; o < outputs; o++) {
            features[o] = (Features){{-1e9, -1e9, -1e9}, {1e9, 1e9, 1e9}, 0, 0};
            opens[o] = lround(delays[o * inputs + k] / DT);
        }
        memcpy(x, rest, sizeof x);
        for (long t = 0; t <= steps; t++) {
            for (int o = 0; o < outputs; o++) {
                double value = x[n - outputs + o];
                long closes = opens[o] + length;
                if (t <= opens[o]) widen(&features[o], 0, value);
                if (t >= opens[o] && t <= closes) widen(&features[o], 1, value);
                if (t >= closes) widen(&features[o], 2, value);
                if (t == opens[o]) features[o].first = value;
                if (t == closes) features[o].last = value;
            }
            if (t < steps) step(n, count, links, k, x);
        }
        for (int o = 0; o < outputs; o++) total += response_error(&features[o], kinds[o * inputs + k]);
    }
    return total / (inputs * outputs);
}
