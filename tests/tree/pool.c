/* Watches the pool through the linker's --wrap: when threads start, sleep and end. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <unistd.h>

#include "s.h"

#define EXPECT(condition) if (!(condition)) return fprintf(stderr, "line %d: %s\n", __LINE__, #condition), 1

static atomic_int created, joined, asleep, allowed = 1000;

int __real_pthread_create(pthread_t *, const pthread_attr_t *, void *(*)(void *), void *);
int __real_pthread_join(pthread_t, void **);
int __real_pthread_cond_wait(pthread_cond_t *, pthread_mutex_t *);

int __wrap_pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*run)(void *), void *argument)
{
    if (--allowed < 0)
        return 1;
    ++created;
    return __real_pthread_create(thread, attributes, run, argument);
}

int __wrap_pthread_join(pthread_t thread, void **result)
{
    ++joined;
    return __real_pthread_join(thread, result);
}

int __wrap_pthread_cond_wait(pthread_cond_t *condition, pthread_mutex_t *mutex)
{
    ++asleep;
    const int result = __real_pthread_cond_wait(condition, mutex);
    --asleep;
    return result;
}

static int all_fall_asleep(void)
{
    for (int waited = 0; waited < 60000 && asleep != S_WORKERS - 1; ++waited)
        usleep(1000);
    return asleep == S_WORKERS - 1;
}

int main(void)
{
    static s_solver s;
    EXPECT(s_init(&s) == S_OK && created == S_WORKERS - 1);
    for (int round = 0; round < 3; ++round) {
        EXPECT(all_fall_asleep());
        EXPECT(s_factor(&s) == S_OK && s_solve(&s) == S_SOLVED);
    }
    EXPECT(created == S_WORKERS - 1 && joined == 0);
    s_close(&s);
    s_close(&s);
    EXPECT(joined == created && s_solve(&s) == S_WORKER_FAILED);

    for (int room = 0; room < S_WORKERS - 1; ++room) {
        allowed = room;
        EXPECT(s_init(&s) == S_WORKER_FAILED && joined == created && s_solve(&s) == S_WORKER_FAILED);
        s_close(&s);
    }
    allowed = 1000;
    EXPECT(s_init(&s) == S_OK && s_solve(&s) == S_SOLVED);
    s_close(&s);
    return 0;
}
