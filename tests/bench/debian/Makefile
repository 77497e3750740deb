# Compiles every C file in the current directory, and prints a checksum of the objects.
objects := $(patsubst %.c,%.o,$(sort $(wildcard *.c)))

checksum: $(objects)
	cat $^ | cksum

%.o: %.c
	gcc -O2 -c $< -o $@
