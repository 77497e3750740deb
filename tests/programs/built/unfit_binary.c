/* A binary that cannot take the runtime is refused, with the cause and then a remedy. Each build is
 * named by a word of its cause. The Go binary is one only by the section that marks it.
 *
 * hazard: empty-answers
 * build: statically => gcc -static $INPUT
 * build: setuid => gcc $INPUT; chmod u+s program
 * build: 32-bit => gcc -m32 -nostdlib -Wl,-e,main $INPUT
 * build: Go => gcc -DGO $INPUT
 * build: AddressSanitizer => gcc -fsanitize=address $INPUT
 * matrix: small
 * refused: {}.*; \w+
 */
#ifdef GO
__attribute__((section(".go.buildinfo"))) char mark[32] = "Go";
#endif

int main(void) { return 1; }
