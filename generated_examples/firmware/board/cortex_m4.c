/* Start-up code and services for any Cortex-M4F. The console is Arm semihosting, so it needs QEMU or a debugger. */
#include <stdint.h>
#include <string.h>

#include "board.h"

#define CPACR (*(volatile uint32_t *)0xE000ED88)
#define SYSTICK_CONTROL (*(volatile uint32_t *)0xE000E010)
#define SYSTICK_RELOAD (*(volatile uint32_t *)0xE000E014)
#define SYSTICK_VALUE (*(volatile uint32_t *)0xE000E018)
#define SYSTICK_TOP 0xFFFFFFu
#define SYSTICK_WRAPPED 0x10000u
#define PAINT 0xC5C5C5C5u

enum { SYS_WRITE0 = 0x04, SYS_EXIT = 0x18, EXIT_OK = 0x20026, EXIT_ERROR = 0x20023 };

/* From the linker script. */
extern char data_image[], data_start[], data_end[], bss_start[], bss_end[];
extern uint32_t stack_bottom[], stack_top[];

int main(void);
void reset(void);

static void semihost(uint32_t operation, uintptr_t argument)
{
    register uint32_t r0 __asm__("r0") = operation;
    register uintptr_t r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
}

static void print(const char *text)
{
    semihost(SYS_WRITE0, (uintptr_t)text);
}

/* Seven digits and an exponent, such as -1250000e-06. printf would bring in double arithmetic and a heap. */
static void print_number(real value)
{
    char text[] = " +0000000e+00";
    real size = value < 0 ? -value : value;
    int exponent = 0, i;
    long digits;
    if (!(size < 1e38f)) {
        print(" nan");
        return;
    }
    for (; size >= 1e7f; exponent++) {
        size /= 10;
    }
    for (; size > 0 && size < 999999.5f; exponent--) {
        size *= 10;
    }
    for (digits = (long)size, i = 8; i > 1; i--, digits /= 10) {
        text[i] = (char)('0' + digits % 10);
    }
    text[1] = value < 0 ? '-' : '+';
    text[10] = exponent < 0 ? '-' : '+';
    exponent = exponent < 0 ? -exponent : exponent;
    text[11] = (char)('0' + exponent / 10);
    text[12] = (char)('0' + exponent % 10);
    print(text);
}

void board_print(const char *label, const real *values, int count)
{
    int i;
    print(label);
    for (i = 0; i < count; i++) {
        print_number(values[i]);
    }
    print("\n");
}

void board_start_clock(void)
{
    SYSTICK_RELOAD = SYSTICK_TOP;
    SYSTICK_VALUE = 0;
    SYSTICK_CONTROL = 5; /* count the processor's clock, without an interrupt */
}

/* The counter has 24 bits; a longer time reads as its top. */
long board_ticks(void)
{
    uint32_t ticks = (0u - SYSTICK_VALUE) & SYSTICK_TOP;
    return (long)(SYSTICK_CONTROL & SYSTICK_WRAPPED ? SYSTICK_TOP : ticks);
}

/* Run main on a painted stack, and print how many bytes of the paint it wore off. */
__attribute__((noinline)) static int run(void)
{
    volatile uint32_t *word;
    uint32_t *in_use;
    real used;
    int code;
    __asm__ volatile("mov %0, sp" : "=r"(in_use));
    for (word = stack_bottom; word < in_use; word++) {
        *word = PAINT;
    }
    code = main();
    for (word = stack_bottom; *word == PAINT; word++) {
    }
    used = (real)((uintptr_t)stack_top - (uintptr_t)word);
    board_print("stack", &used, 1);
    return code != 0 || word == stack_bottom;
}

void reset(void)
{
    CPACR |= 0xFu << 20; /* turn the FPU on, before any floating-point instruction */
    __asm__ volatile("dsb\n\tisb" ::: "memory");
    memcpy(data_start, data_image, (uintptr_t)data_end - (uintptr_t)data_start);
    memset(bss_start, 0, (uintptr_t)bss_end - (uintptr_t)bss_start);
    semihost(SYS_EXIT, run() ? EXIT_ERROR : EXIT_OK);
    for (;;) {
    }
}

static void fault(void)
{
    print("fault\n");
    semihost(SYS_EXIT, EXIT_ERROR);
    for (;;) {
    }
}

/* The first stack pointer; then reset, NMI and hard fault, to which all other faults escalate. */
__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;
    void (*handlers[3])(void);
} vectors = {stack_top, {reset, fault, fault}};
