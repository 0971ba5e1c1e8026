/* Solves again and again with two solvers at once, wants the same bits each time, and prints the states. */
#define _POSIX_C_SOURCE 200809L
#include <pthread.h>
#include <stdio.h>
#include <string.h>

#include "s.h"

#define STATES ((S_N + 1) * S_NX)

typedef struct {
    s_solver solver;
    s_real first[2 * STATES + 1];
    int failed;
} trial;

#ifdef HOOKS
typedef struct {
    s_item *item;
    const void *job;
    int index;
} call;

static void *make_call(void *argument)
{
    const call *one = (const call *)argument;
    one->item(one->job, one->index);
    return NULL;
}

/* A thread for each item, the last one first. */
static void in_threads(void *scheduler, int count, s_item *item, const void *job)
{
    pthread_t threads[S_WORKERS];
    call calls[S_WORKERS];
    int i;
    for (i = count - 1; i >= 0; --i) {
        calls[i].item = item;
        calls[i].job = job;
        calls[i].index = i;
        ((trial *)scheduler)->failed |= pthread_create(threads + i, NULL, make_call, calls + i);
    }
    for (i = 0; i < count; ++i)
        pthread_join(threads[i], NULL);
}
#endif

static void *repeat(void *argument)
{
    trial *t = (trial *)argument;
    s_real found[2 * STATES + 1];
    int round;
    for (round = 0; round < 4; ++round) {
        t->failed |= s_init(&t->solver);
#ifdef HOOKS
        s_set_parallel_for(&t->solver, round % 2 ? in_threads : NULL, t);
#endif
        t->failed |= s_solve(&t->solver) | s_solve(&t->solver);
        t->failed |= s_get_x(&t->solver, S_ALL_STAGES, found) | s_get_lam(&t->solver, S_ALL_STAGES, found + STATES);
        found[2 * STATES] = s_get_objective(&t->solver);
        s_close(&t->solver);
        if (round == 0)
            memcpy(t->first, found, sizeof found);
        t->failed |= memcmp(t->first, found, sizeof found);
    }
    return NULL;
}

int main(void)
{
    static trial ours, theirs;
    pthread_t other;
    int i;
    if (pthread_create(&other, NULL, repeat, &theirs) != 0)
        return 1;
    repeat(&ours);
    pthread_join(other, NULL);
    for (i = 0; i < STATES; ++i)
        printf("%.17g\n", ours.first[i]);
    return ours.failed || theirs.failed || memcmp(ours.first, theirs.first, sizeof ours.first);
}
