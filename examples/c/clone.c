/* Clones a source into a new file, with progress.
 *
 *   cc clone.c $(pkg-config --cflags --libs nvmeext) -o clone
 *   ./clone /dev/nvme0n1 disk.img
 */
#include <inttypes.h>
#include <nvmeext.h>
#include <stdio.h>

static bool show(const nvmeext_progress* progress, void* context) {
  fprintf(context, "%s: %" PRIu64 " of %" PRIu64 " bytes\n", progress->phase, progress->done_bytes,
          progress->total_bytes);
  return true;
}

int main(int argc, char** argv) {
  const nvmeext_options options = {
      .size = sizeof options, .flags = NVMEEXT_VERIFY, .on_progress = show, .context = stderr};
  nvmeext_report* report = NULL;
  nvmeext_error* error = NULL;
  if (argc != 3) {
    fprintf(stderr, "usage: %s SOURCE FILE\n", argv[0]);
    return 2;
  }
  const nvmeext_result result = nvmeext_clone(argv[1], argv[2], &options, &report, &error);
  if (result == NVMEEXT_OK) {
    printf("wrote %" PRIu64 " bytes\n", nvmeext_report_bytes_written(report));
  } else {
    fprintf(stderr, "%s\n", nvmeext_error_message(error));
  }
  nvmeext_report_free(report);
  nvmeext_error_free(error);
  return (int)result;
}
