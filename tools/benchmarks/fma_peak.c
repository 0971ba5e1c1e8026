/* Independent chains of fused multiply-adds on vectors of BYTES bytes, enough to fill every FMA pipe. */
typedef double vector __attribute__((vector_size(BYTES)));
enum { CHAINS = 12, STEPS = 4096 };

/* The seeds come from memory and the sum goes back, so that the compiler can fold nothing. */
int fma_chains(void *context)
{
    double *seeds = context;
    vector zero = {0}, scale = zero + seeds[0], step = zero + seeds[1], chain[CHAINS];
    for (int i = 0; i < CHAINS; ++i)
        chain[i] = zero + seeds[2 + i];
    for (int k = 0; k < STEPS; ++k) {
#pragma GCC unroll 12
        for (int i = 0; i < CHAINS; ++i)
            chain[i] = chain[i] * scale + step;
    }
    for (int i = 0; i < CHAINS; ++i)
        zero += chain[i];
    for (int lane = 0; lane < BYTES / 8; ++lane)
        seeds[2 + CHAINS] += zero[lane];
    return 0;
}

double fma_flops(void)
{
    return 2.0 * (BYTES / 8) * CHAINS * STEPS;
}
