/* Compresses standard input to standard output, or with -d restores it. */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <torz.h>

static char taken[1 << 16], given[1 << 16];

static void fail(const char *why) {
    fprintf(stderr, "example: %s\n", why);
    exit(1);
}

static size_t checked(size_t result) {
    if (TORZ_isError(result)) fail(TORZ_getErrorName(result));
    return result;
}

static TORZ_inBuffer take(void) {
    TORZ_inBuffer input = {taken, fread(taken, 1, sizeof taken, stdin), 0};
    if (ferror(stdin)) fail("cannot read");
    return input;
}

static void give(TORZ_outBuffer output) {
    if (fwrite(output.dst, 1, output.pos, stdout) != output.pos) fail("cannot write");
}

static void compress(void) {
    TORZ_CCtx *cctx = TORZ_createCCtx();
    checked(TORZ_CCtx_setParameter(cctx, TORZ_c_nbWorkers, 2));
    do {
        TORZ_inBuffer input = take();
        TORZ_EndDirective then = feof(stdin) ? TORZ_e_end : TORZ_e_continue;
        size_t waiting;
        do {
            TORZ_outBuffer output = {given, sizeof given, 0};
            waiting = checked(TORZ_compressStream2(cctx, &output, &input, then));
            give(output);
        } while (waiting > 0);
    } while (!feof(stdin));
    TORZ_freeCCtx(cctx);
}

static void decompress(void) {
    TORZ_DCtx *dctx = TORZ_createDCtx();
    do {
        TORZ_inBuffer input = take();
        TORZ_EndDirective then = feof(stdin) ? TORZ_e_end : TORZ_e_continue;
        size_t unfinished;
        do {
            TORZ_outBuffer output = {given, sizeof given, 0};
            unfinished = checked(TORZ_decompressStream2(dctx, &output, &input, then));
            give(output);
        } while (input.pos < input.size || (unfinished && then == TORZ_e_end));
    } while (!feof(stdin));
    TORZ_freeDCtx(dctx);
}

int main(int argc, char **argv) {
    if (argc > 1 && strcmp(argv[1], "-d") == 0) decompress();
    else compress();
    if (fclose(stdout) != 0) fail("cannot write");
    return 0;
}
