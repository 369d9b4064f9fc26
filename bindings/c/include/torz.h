/* libtorz. A function that returns a size_t can also return an error: test with TORZ_isError.
 *
 * A pointer must be valid for the size that is given with it, and may be NULL if that is 0. An
 * output may not overlap an input. A context serves one thread at a time. */

#ifndef TORZ_H
#define TORZ_H

/* Written by cbindgen. Change the Rust source, and not this file. */

#include <stddef.h>
#include <stdint.h>

/**
 * What `TORZ_getContentSize` returns for anything but whole archives.
 */
#define TORZ_CONTENTSIZE_ERROR 18446744073709551614ull

/**
 * What went wrong. The numbers never change, and later versions may add more.
 */
typedef enum {
  TORZ_error_no_error = 0,
  TORZ_error_GENERIC = 1,
  TORZ_error_prefix_unknown = 2,
  TORZ_error_version_unsupported = 3,
  TORZ_error_corruption_detected = 4,
  TORZ_error_srcSize_wrong = 5,
  TORZ_error_dstSize_tooSmall = 6,
  TORZ_error_memory_allocation = 7,
  TORZ_error_parameter_unsupported = 8,
  TORZ_error_parameter_outOfBound = 9,
  TORZ_error_pointer_invalid = 10,
  TORZ_error_stage_wrong = 11,
  TORZ_error_addition_late = 12,
} TORZ_ErrorCode;

/**
 * What `TORZ_CCtx_setParameter` can set.
 */
typedef enum {
  /**
   * From 1 to 9. As in zstd, 0 is the default, which is 3, and other values count as the nearest level.
   */
  TORZ_c_compressionLevel = 1,
  /**
   * The threads that compress. With 0, the default, or 1, the calling thread does. The archive does not depend on it.
   */
  TORZ_c_nbWorkers = 2,
  /**
   * The most bytes of content in a block: from 1 KiB to 64 MiB, or 0 for the level's.
   */
  TORZ_c_blockSize = 3,
} TORZ_cParameter;

/**
 * What a stream does after it has taken its input.
 */
typedef enum {
  /**
   * Nothing.
   */
  TORZ_e_continue = 0,
  /**
   * It makes all content so far decodable. Small flushes share their history. In decompressing,
   * it takes it that the archive may end here.
   */
  TORZ_e_flush = 1,
  /**
   * It ends the archive. Later input begins another.
   */
  TORZ_e_end = 2,
} TORZ_EndDirective;

/**
 * What `TORZ_CCtx_reset` and `TORZ_DCtx_reset` give up.
 */
typedef enum {
  /**
   * The stream that is under way or has failed.
   */
  TORZ_reset_session_only = 1,
  /**
   * The parameters and the layout, which go back to their defaults.
   */
  TORZ_reset_parameters = 2,
  /**
   * Both.
   */
  TORZ_reset_session_and_parameters = 3,
} TORZ_ResetDirective;

/**
 * The parameters and the scratch memory for compressing.
 */
typedef struct TORZ_CCtx TORZ_CCtx;

/**
 * The scratch memory for decompressing.
 */
typedef struct TORZ_DCtx TORZ_DCtx;

/**
 * Room for the output of a stream. A call writes from `pos` on, and moves it.
 */
typedef struct {
  void *dst;
  size_t size;
  size_t pos;
} TORZ_outBuffer;

/**
 * Input for a stream. A call reads from `pos` on, and moves it.
 */
typedef struct {
  const void *src;
  size_t size;
  size_t pos;
} TORZ_inBuffer;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * The version of the library, as "MAJOR.MINOR.PATCH".
 */
const char *TORZ_versionString(void);

/**
 * The most bytes that an archive of `srcSize` bytes, made in one call, can have.
 */
size_t TORZ_compressBound(size_t srcSize);

/**
 * Writes an archive of `src` to `dst`, and returns its size.
 */
size_t TORZ_compress(void *dst,
                     size_t dstCapacity,
                     const void *src,
                     size_t srcSize,
                     int compressionLevel);

/**
 * A context with the default parameters. It keeps its scratch memory from call to call.
 */
TORZ_CCtx *TORZ_createCCtx(void);

/**
 * Frees a context, which may be NULL. Returns 0.
 */
size_t TORZ_freeCCtx(TORZ_CCtx *cctx);

/**
 * Sets a `TORZ_cParameter` for `TORZ_compress2` and for streams. It fails while a stream is under way.
 */
size_t TORZ_CCtx_setParameter(TORZ_CCtx *cctx,
                              int param,
                              int value);

/**
 * Says that the content is an array of records with these `fields`, such as "f32" or "f64,3*i16be",
 * and gives the lengths of its `rank` axes, the slowest first. `rank` may be 0. NULL for `fields`
 * takes the hint back. A wrong hint costs only size.
 */
size_t TORZ_CCtx_setLayout(TORZ_CCtx *cctx, const char *fields, const size_t *shape, size_t rank);

/**
 * Resets what the `TORZ_ResetDirective` names. The parameters alone cannot be reset during a stream.
 */
size_t TORZ_CCtx_reset(TORZ_CCtx *cctx,
                       int reset);

/**
 * Like `TORZ_compress`, with the scratch memory of `cctx`. It heeds none of its parameters, and
 * leaves a stream as it is.
 */
size_t TORZ_compressCCtx(TORZ_CCtx *cctx,
                         void *dst,
                         size_t dstCapacity,
                         const void *src,
                         size_t srcSize,
                         int compressionLevel);

/**
 * Like `TORZ_compress`, with the scratch memory and the parameters of `cctx`. It gives up any stream.
 */
size_t TORZ_compress2(TORZ_CCtx *cctx,
                      void *dst,
                      size_t dstCapacity,
                      const void *src,
                      size_t srcSize);

/**
 * Takes input and gives output, as far as the buffers allow. `endOp` is a `TORZ_EndDirective`.
 *
 * Returns 0 when all input is taken and `endOp` is done. Otherwise it returns the bytes that wait
 * for room, and must be called again with the same `endOp`.
 */
size_t TORZ_compressStream2(TORZ_CCtx *cctx,
                            TORZ_outBuffer *output,
                            TORZ_inBuffer *input,
                            int endOp);

/**
 * The size of the content of the archive in `src`, or of several that follow one another.
 *
 * It reads only the headers. An archive can claim any size, so check it before you allocate.
 */
uint64_t TORZ_getContentSize(const void *src, size_t srcSize);

/**
 * Writes the content of the archives in `src` to `dst`, and returns its size. After an error, `dst`
 * may hold bytes that have not been checked.
 */
size_t TORZ_decompress(void *dst, size_t dstCapacity, const void *src, size_t srcSize);

/**
 * A context, which keeps its scratch memory from call to call.
 */
TORZ_DCtx *TORZ_createDCtx(void);

/**
 * Frees a context, which may be NULL. Returns 0.
 */
size_t TORZ_freeDCtx(TORZ_DCtx *dctx);

/**
 * Resets what the `TORZ_ResetDirective` names. This context has no parameters.
 */
size_t TORZ_DCtx_reset(TORZ_DCtx *dctx, int reset);

/**
 * Like `TORZ_decompress`, with the scratch memory of `dctx`. It leaves a stream as it is.
 */
size_t TORZ_decompressDCtx(TORZ_DCtx *dctx,
                           void *dst,
                           size_t dstCapacity,
                           const void *src,
                           size_t srcSize);

/**
 * Takes input and gives checked content, as far as the buffers allow or until an archive ends.
 *
 * `endOp` is `TORZ_e_end` with the last input, and `TORZ_e_continue` before that. The zeros that end
 * a tree are held back until it is known that no addition takes their place.
 *
 * Returns 0 when an archive has ended and all its content is out. Another may follow it. Any other
 * size means that it needs more input or more room. With `TORZ_e_end`, call it until it has taken
 * all input and returns 0. It fails if the archive is truncated.
 */
size_t TORZ_decompressStream2(TORZ_DCtx *dctx,
                              TORZ_outBuffer *output,
                              TORZ_inBuffer *input,
                              int endOp);

/**
 * `TORZ_decompressStream2` with `TORZ_e_flush`, for a caller that does not say which input is the
 * last. If it gives nothing with room to spare, returns more than 0, and there is no more input,
 * the archive is truncated.
 *
 * A tree ends where the input shows no sign of an addition. If later input starts with one after
 * all, that fails with `TORZ_error_addition_late`.
 */
size_t TORZ_decompressStream(TORZ_DCtx *dctx, TORZ_outBuffer *output, TORZ_inBuffer *input);

/**
 * Nonzero if `result` is an error, and not a size.
 */
unsigned int TORZ_isError(size_t result);

/**
 * The error that `result` stands for.
 */
TORZ_ErrorCode TORZ_getErrorCode(size_t result);

/**
 * The same in words. The string is static.
 */
const char *TORZ_getErrorName(size_t result);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* TORZ_H */
