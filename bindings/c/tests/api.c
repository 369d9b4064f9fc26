/* Uses every function of the header, rightly and wrongly. */

#undef NDEBUG
#include <assert.h>
#include <stdlib.h>
#include <string.h>
#include <torz.h>

#define FAILS(call, code) assert(TORZ_getErrorCode(call) == TORZ_error_##code)

enum { ROWS = 200, COLUMNS = 256, SIZE = ROWS * COLUMNS * 2 };
static uint16_t picture[ROWS][COLUMNS];
static char archive[4 * SIZE], other[4 * SIZE], restored[2 * SIZE];

static void in_one_call(TORZ_CCtx *cctx, TORZ_DCtx *dctx) {
    size_t size = TORZ_compress(archive, TORZ_compressBound(SIZE), picture, SIZE, 0);
    assert(!TORZ_isError(size) && size < SIZE / 2);
    assert(TORZ_compressCCtx(cctx, other, size, picture, SIZE, 3) == size);
    assert(memcmp(archive, other, size) == 0);
    assert(TORZ_getContentSize(archive, size) == SIZE);
    assert(TORZ_decompress(restored, SIZE, archive, size) == SIZE);
    assert(memcmp(restored, picture, SIZE) == 0);

    FAILS(TORZ_compress(other, size - 1, picture, SIZE, 3), dstSize_tooSmall);
    FAILS(TORZ_decompressDCtx(dctx, restored, SIZE - 1, archive, size), dstSize_tooSmall);
    FAILS(TORZ_decompressDCtx(dctx, restored, SIZE, archive, size - 1), srcSize_wrong);
    FAILS(TORZ_decompressDCtx(dctx, restored, SIZE, picture, SIZE), prefix_unknown);
    assert(TORZ_getContentSize(archive, size - 1) == TORZ_CONTENTSIZE_ERROR);
    other[size / 2] ^= 1;
    FAILS(TORZ_decompressDCtx(dctx, restored, SIZE, other, size), corruption_detected);
    assert(TORZ_decompressDCtx(dctx, restored, SIZE, archive, size) == SIZE);

    size = TORZ_compress(archive, TORZ_compressBound(0), NULL, 0, 99);
    assert(TORZ_decompress(NULL, 0, archive, size) == 0);
}

static void parameters(TORZ_CCtx *cctx) {
    size_t shape[] = {ROWS, COLUMNS}, right, wrong;
    assert(TORZ_CCtx_setLayout(cctx, "u16", shape, 2) == 0);
    right = TORZ_compress2(cctx, archive, sizeof archive, picture, SIZE);
    assert(TORZ_CCtx_setLayout(cctx, "u24be", NULL, 0) == 0);
    wrong = TORZ_compress2(cctx, archive, sizeof archive, picture, SIZE);
    assert(right < wrong && TORZ_decompress(restored, SIZE, archive, wrong) == SIZE);
    assert(TORZ_CCtx_setLayout(cctx, NULL, NULL, 0) == 0);

    FAILS(TORZ_CCtx_setLayout(cctx, "float", NULL, 0), parameter_outOfBound);
    FAILS(TORZ_CCtx_setParameter(cctx, 999, 1), parameter_unsupported);
    FAILS(TORZ_CCtx_setParameter(cctx, TORZ_c_blockSize, 5), parameter_outOfBound);
    FAILS(TORZ_CCtx_setParameter(cctx, TORZ_c_nbWorkers, -1), parameter_outOfBound);
    assert(TORZ_CCtx_setParameter(cctx, TORZ_c_compressionLevel, 2) == 0);
    assert(TORZ_CCtx_setParameter(cctx, TORZ_c_blockSize, 16 << 10) == 0);
}

static void wrong_pointers(TORZ_CCtx *cctx, TORZ_DCtx *dctx) {
    TORZ_inBuffer past = {picture, 4, 5}, empty = {NULL, 0, 0};
    TORZ_outBuffer output = {archive, sizeof archive, 0};
    FAILS(TORZ_compress(NULL, 100, picture, SIZE, 3), pointer_invalid);
    FAILS(TORZ_compress2(NULL, archive, 100, picture, SIZE), pointer_invalid);
    FAILS(TORZ_compressStream2(cctx, &output, &past, TORZ_e_end), pointer_invalid);
    FAILS(TORZ_compressStream2(cctx, &output, &empty, 7), parameter_unsupported);
    FAILS(TORZ_decompressStream(dctx, NULL, &empty), pointer_invalid);
    assert(TORZ_isError(TORZ_compressBound((size_t)-1)));
    assert(strstr(TORZ_getErrorName(TORZ_CCtx_reset(NULL, TORZ_reset_session_only)), "NULL"));
    assert(TORZ_freeCCtx(NULL) == 0 && TORZ_freeDCtx(NULL) == 0);
}

/* Appends to `output`, with room for one more byte at each call. */
static void trickle(TORZ_CCtx *cctx, TORZ_outBuffer *output, size_t from, size_t to, int then) {
    TORZ_inBuffer input = {picture, to, from};
    size_t waiting;
    do {
        output->size = output->pos + 1;
        waiting = TORZ_compressStream2(cctx, output, &input, then);
        assert(!TORZ_isError(waiting));
    } while (waiting > 0);
    assert(input.pos == to);
}

static void streams(TORZ_CCtx *cctx, TORZ_DCtx *dctx) {
    TORZ_outBuffer output = {archive, 0, 0}, content = {restored, sizeof restored, 0};
    TORZ_inBuffer input = {archive, 0, 0};
    size_t first;
    trickle(cctx, &output, 0, 999, TORZ_e_continue);
    FAILS(TORZ_CCtx_setParameter(cctx, TORZ_c_nbWorkers, 2), stage_wrong);
    FAILS(TORZ_CCtx_reset(cctx, TORZ_reset_parameters), stage_wrong);
    trickle(cctx, &output, 999, SIZE, TORZ_e_end);
    first = output.pos;
    assert(TORZ_compress2(cctx, other, sizeof other, picture, SIZE) == first);
    assert(memcmp(archive, other, first) == 0);

    trickle(cctx, &output, 0, 100, TORZ_e_flush);
    input.size = output.pos;
    assert(TORZ_decompressStream(dctx, &content, &input) == 0);
    assert(input.pos == first && content.pos == SIZE);
    assert(TORZ_decompressStream(dctx, &content, &input) == 1 && content.pos == SIZE + 100);
    trickle(cctx, &output, 100, SIZE, TORZ_e_end);
    while (input.size < output.pos) {
        size_t unfinished;
        input.size++;
        unfinished = TORZ_decompressStream(dctx, &content, &input);
        assert(unfinished == (input.size < output.pos));
    }
    assert(memcmp(restored, picture, SIZE) == 0 && memcmp(restored + SIZE, picture, SIZE) == 0);

    input.src = "something else";
    input.size = 14;
    input.pos = 0;
    FAILS(TORZ_decompressStream(dctx, &content, &input), srcSize_wrong);
    FAILS(TORZ_decompressStream(dctx, &content, &input), stage_wrong);
    FAILS(TORZ_DCtx_reset(dctx, 0), parameter_unsupported);
    assert(TORZ_DCtx_reset(dctx, TORZ_reset_session_only) == 0);
    input.src = archive;
    input.size = first;
    input.pos = content.pos = 0;
    assert(TORZ_decompressStream(dctx, &content, &input) == 0 && content.pos == SIZE);
}

static void resets(TORZ_CCtx *cctx) {
    size_t usual = TORZ_compress(archive, sizeof archive, picture, SIZE, 0);
    TORZ_outBuffer output = {archive, 0, 0};
    trickle(cctx, &output, 0, 999, TORZ_e_continue);
    assert(TORZ_CCtx_reset(cctx, TORZ_reset_session_only) == 0);
    assert(TORZ_compress2(cctx, archive, sizeof archive, picture, SIZE) > usual);
    assert(TORZ_CCtx_reset(cctx, TORZ_reset_parameters) == 0);
    assert(TORZ_compress2(cctx, archive, sizeof archive, picture, SIZE) == usual);
}

/* Of the calls for a whole archive, only TORZ_compress2 gives up a stream. */
static void in_the_middle_of_a_stream(TORZ_CCtx *cctx, TORZ_DCtx *dctx) {
    size_t size = TORZ_compress(other, sizeof other, picture, SIZE, 0);
    TORZ_outBuffer output = {archive, 1, 0}, content = {restored, sizeof restored, 0};
    TORZ_inBuffer input = {picture, 999, 0}, part = {other, 0, 0};
    assert(TORZ_compressStream2(cctx, &output, &input, TORZ_e_flush) > 0);
    assert(TORZ_compress2(cctx, archive, sizeof archive, picture, SIZE) == size);
    output.pos = 0;
    trickle(cctx, &output, 0, 999, TORZ_e_continue);
    assert(TORZ_compressCCtx(cctx, other, sizeof other, picture, SIZE, 0) == size);
    trickle(cctx, &output, 999, SIZE, TORZ_e_end);
    assert(output.pos == size && memcmp(archive, other, size) == 0);

    part.size = size / 2;
    FAILS(TORZ_decompressStream2(dctx, &content, &part, TORZ_e_end), srcSize_wrong);
    FAILS(TORZ_decompressStream2(dctx, &content, &part, 7), parameter_unsupported);
    assert(TORZ_decompressDCtx(dctx, archive, SIZE, other, size) == SIZE);
    part.size = size;
    assert(TORZ_decompressStream2(dctx, &content, &part, TORZ_e_end) == 0 && content.pos == SIZE);
}

int main(void) {
    TORZ_CCtx *cctx = TORZ_createCCtx();
    TORZ_DCtx *dctx = TORZ_createDCtx();
    int row, column;
    for (row = 0; row < ROWS; row++)
        for (column = 0; column < COLUMNS; column++)
            picture[row][column] = (uint16_t)(row ? picture[row - 1][column] + rand() % 9 : rand() % 20000);
    assert(strchr(TORZ_versionString(), '.'));
    in_one_call(cctx, dctx);
    parameters(cctx);
    wrong_pointers(cctx, dctx);
    streams(cctx, dctx);
    resets(cctx);
    in_the_middle_of_a_stream(cctx, dctx);
    return (int)(TORZ_freeCCtx(cctx) + TORZ_freeDCtx(dctx));
}
