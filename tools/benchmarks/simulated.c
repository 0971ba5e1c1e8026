/*
 * A parallel-for that runs its items one after the other, and records the time of each. A real worker keeps its
 * share of the workspace in its own cache, so that share is read before an item is timed.
 * It follows the solver's header and the macros SOLVER, WORK, WORKERS and SHARED.
 */
#include <time.h>

#define ARRAY(name) {offsetof(WORK, name), sizeof((WORK *)0)->name, sizeof((WORK *)0)->name[0]}
static const struct {
    size_t start, size, entry;
} arrays[] = {SHARED};

typedef struct {
    const SOLVER *solver;
    double *seconds; /* of each item */
    int *counts;     /* the items of each job */
    int items, jobs;
} record;

static double now(void)
{
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return (double)t.tv_sec + 1e-9 * (double)t.tv_nsec;
}

static void read_share(const SOLVER *s, size_t worker)
{
    const volatile char *work = s->memory.room + s->shift;
    for (size_t a = 0; a < sizeof arrays / sizeof arrays[0]; ++a) {
        const size_t share = arrays[a].size / arrays[a].entry / WORKERS * arrays[a].entry;
        for (size_t byte = 0; byte < share; byte += 64)
            (void)work[arrays[a].start + worker * share + byte];
    }
}

/* A job with fewer items than workers merges, or splits, the blocks of two workers. */
void time_items(record *r, int count, void (*item)(const void *, int), const void *job)
{
    const int apart = WORKERS / count;
    r->counts[r->jobs++] = count;
    for (int i = 0; i < count; ++i) {
        read_share(r->solver, i * apart + apart / 2);
        read_share(r->solver, i * apart);
        const double start = now();
        item(job, i);
        r->seconds[r->items++] = now() - start;
    }
}
