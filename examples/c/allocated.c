/* Lists the allocated blocks of a namespace, as its drive reports them through Get LBA Status.
 *
 *   cc allocated.c $(pkg-config --cflags --libs nvmeext) -o allocated
 *   ./allocated /dev/nvme0n1
 */
#include <nvmeext.h>
#include <stdio.h>

static bool show(const nvmeext_report* extent, void* context) {
  return fprintf(context, "%s blocks at LBA %s\n", nvmeext_report_text(extent, "/blocks"),
                 nvmeext_report_text(extent, "/slba")) > 0;
}

int main(int argc, char** argv) {
  if (argc != 2) {
    fprintf(stderr, "usage: %s NAMESPACE\n", argv[0]);
    return 2;
  }
  nvmeext_settings* settings = nvmeext_settings_new();
  nvmeext_set(settings, "device", argv[1]);
  nvmeext_set(settings, "action", "allocated");
  nvmeext_set_callback(settings, "on_extent", show, stdout);

  nvmeext_report* report = NULL;
  nvmeext_error* error = NULL;
  const nvmeext_result result = nvmeext_run("get-lba-status", settings, &report, &error);
  if (result == NVMEEXT_OK) {
    printf("%s blocks in all\n", nvmeext_report_text(report, "/block_count"));
  } else {
    fprintf(stderr, "%s\n", nvmeext_error_message(error));
  }
  nvmeext_report_free(report);
  nvmeext_error_free(error);
  nvmeext_settings_free(settings);
  return (int)result;
}
