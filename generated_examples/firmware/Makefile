# make run     builds each program for a Cortex-M4F in single precision and runs it under QEMU
# make host    builds and runs the same programs on this machine in double precision
# PROGRAMS=controller picks one. GENERATE and QEMU name the tools, and BUILD the output directory.

PROGRAMS = controller estimator nonlinear steering
BUILD = build
GENERATE = generate-solver
CROSS = arm-none-eabi-

# With -icount an instruction takes 1 ns, so a tick of the 25 MHz clock is 40 instructions.
QEMU = qemu-system-arm -M mps2-an386 -display none -serial none -monitor none -nic none -icount shift=0 \
	-chardev stdio,id=console -semihosting-config enable=on,chardev=console

CPU_FLAGS = -mcpu=cortex-m4 -mthumb -mfpu=fpv4-sp-d16 -mfloat-abi=hard
CFLAGS = -O2 -fno-math-errno -ffp-contract=fast -Wall -Wextra
LINK_FLAGS = -ffunction-sections -fdata-sections -Wl,--gc-sections -nostartfiles --specs=nano.specs
LINK = $(CROSS)gcc $(CPU_FLAGS) $(CFLAGS) $(LINK_FLAGS) -Iboard -T board/mps2_an386.ld board/cortex_m4.c

controller_PROBLEM = ../quadrotor/problem.toml --horizon 10
estimator_PROBLEM = tracker.toml
nonlinear_PROBLEM = ../cart_pole/problem.toml
steering_PROBLEM = ../lane/problem.toml

all: $(PROGRAMS:%=$(BUILD)/%.elf)
	$(CROSS)size -A $^ | grep -E "elf|text|stack|data|bss"

run: $(PROGRAMS:%=$(BUILD)/%.elf)
	set -e; for image in $^; do $(QEMU) -kernel $$image </dev/null; done

host: $(PROGRAMS:%=$(BUILD)/%.host)
	set -e; for program in $^; do $$program; done

# Your own program: make run PROGRAMS=own SOURCES="main.c solver/solver.c" CPPFLAGS=-Isolver
$(BUILD)/own.elf: $(SOURCES) $(wildcard board/*)
	mkdir -p $(BUILD)
	$(LINK) $(CPPFLAGS) $(SOURCES) -lm -o $@

.SECONDEXPANSION:
INPUTS = %.c $$(firstword $$($$*_PROBLEM)) $(wildcard board/*) Makefile

$(BUILD)/%.elf: $(INPUTS)
	$(GENERATE) $($*_PROBLEM) --target ansi --precision single -o $(BUILD)/$*_single
	$(LINK) -I$(BUILD)/$*_single $< $(BUILD)/$*_single/*.c -lm -o $@

$(BUILD)/%.host: $(INPUTS)
	$(GENERATE) $($*_PROBLEM) --target ansi --precision double -o $(BUILD)/$*_double
	$(CC) $(CFLAGS) -DBOARD_HOST -Iboard -I$(BUILD)/$*_double $< board/host.c $(BUILD)/$*_double/*.c -lm -o $@

.PHONY: all run host
