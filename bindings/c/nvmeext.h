/* The C interface of libnvmeext. See libnvmeext(3).
 *
 * A function that can fail returns a result. If that is not NVMEEXT_OK and `error` is not NULL, *error is
 * set, and the caller frees it. A struct starts with its own size, so that later versions can add members:
 * zero it, and set `size`. Zero always means the default. */
#ifndef NVMEEXT_H
#define NVMEEXT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

/* C has its own way of naming types. NOLINTBEGIN(readability-identifier-naming) */

typedef enum nvmeext_result {
  NVMEEXT_OK = 0,
  NVMEEXT_IO = 1,          /* A device or I/O error. */
  NVMEEXT_USAGE = 2,       /* An argument is wrong. */
  NVMEEXT_UNSUPPORTED = 3, /* The device or this build cannot do it. */
  NVMEEXT_REFUSED = 4,     /* Refused for safety; nothing was written. */
  NVMEEXT_DIFFERS = 5,     /* The two sides differ. There is a report too. */
  NVMEEXT_UNREADABLE = 6,  /* Finished, but `salvage` gave up on some blocks. There is a report too. */
  NVMEEXT_DAMAGED = 7,     /* A snapshot is damaged. */
  NVMEEXT_INTERRUPTED = 8  /* The progress callback asked to stop. */
} nvmeext_result;

typedef struct nvmeext_error nvmeext_error;
typedef struct nvmeext_controller nvmeext_controller;
typedef struct nvmeext_walk nvmeext_walk;
typedef struct nvmeext_report nvmeext_report;
typedef struct nvmeext_settings nvmeext_settings;
typedef struct nvmeext_reader nvmeext_reader;

const char* nvmeext_version(void);
/* For the strings and arrays that the functions below hand out. */
void nvmeext_free(void* memory);

nvmeext_result nvmeext_error_kind(const nvmeext_error* error);
const char* nvmeext_error_message(const nvmeext_error* error);
/* 0 unless a system call failed. */
int nvmeext_error_errno(const nvmeext_error* error);
/* 0 unless a controller failed a command: SC in bits 7:0, SCT in 10:8, DNR in 14. */
uint16_t nvmeext_error_status(const nvmeext_error* error);
void nvmeext_error_free(nvmeext_error* error);

/* Controllers. The JSON documents are those of the commands with the same job. */

#define NVMEEXT_IDENTIFY_BYTES 4096

nvmeext_result nvmeext_list_json(char** json, nvmeext_error** error);
nvmeext_result nvmeext_open(const char* name, nvmeext_controller** controller, nvmeext_error** error);
void nvmeext_close(nvmeext_controller* controller);
/* With `nsid` 0, the namespace is that of the node, if any. */
nvmeext_result nvmeext_info_json(nvmeext_controller* controller, uint32_t nsid, char** json,
                                 nvmeext_error** error);
nvmeext_result nvmeext_identify(nvmeext_controller* controller, uint8_t cns, uint32_t nsid, uint16_t cntid,
                                uint8_t page[NVMEEXT_IDENTIFY_BYTES], nvmeext_error** error);
nvmeext_result nvmeext_identify_json(uint8_t cns, const uint8_t page[NVMEEXT_IDENTIFY_BYTES], char** json,
                                     nvmeext_error** error);

/* Namespaces. With a `count` of 0, attaching and detaching mean this controller. */

typedef struct nvmeext_namespace_request {
  size_t size;
  uint64_t size_bytes;
  const char* like; /* A source whose size and format fill in what is 0 here. */
  uint32_t block_size;
  uint16_t metadata_size;
  uint8_t dps;
  uint8_t nmic;
} nvmeext_namespace_request;

/* The active ones or, with `all`, the allocated ones. */
nvmeext_result nvmeext_list_namespaces(nvmeext_controller* controller, bool all, uint32_t** nsids,
                                       size_t* count, nvmeext_error** error);
nvmeext_result nvmeext_create_namespace(nvmeext_controller* controller,
                                        const nvmeext_namespace_request* request, uint32_t* nsid,
                                        nvmeext_error** error);
nvmeext_result nvmeext_delete_namespace(nvmeext_controller* controller, uint32_t nsid, nvmeext_error** error);
nvmeext_result nvmeext_attach_namespace(nvmeext_controller* controller, uint32_t nsid,
                                        const uint16_t* cntlids, size_t count, nvmeext_error** error);
nvmeext_result nvmeext_detach_namespace(nvmeext_controller* controller, uint32_t nsid,
                                        const uint16_t* cntlids, size_t count, nvmeext_error** error);

/* Virtual functions. */

typedef struct nvmeext_vf_request {
  size_t size;
  const char* driver; /* "nvme" or "vfio-pci". */
  uint32_t nsid;
  uint32_t vf;
  uint32_t queues;
  uint32_t interrupts;
} nvmeext_vf_request;

nvmeext_result nvmeext_list_vfs_json(nvmeext_controller* controller, char** json, nvmeext_error** error);
nvmeext_result nvmeext_provision_vf(nvmeext_controller* controller, const nvmeext_vf_request* request,
                                    nvmeext_error** error);
nvmeext_result nvmeext_release_vf(nvmeext_controller* controller, uint16_t vf, nvmeext_error** error);

/* Mapping and copying. Sources and destinations are named as on the command line. */

typedef struct nvmeext_progress {
  size_t size;
  const char* phase; /* "map", "copy", "verify", "round" or "pause". */
  uint64_t done_bytes;
  uint64_t total_bytes; /* 0 if unknown. */
  double seconds;
  uint32_t round;
} nvmeext_progress;

/* Each is the command line's option of the same name. */
#define NVMEEXT_OVERWRITE 0x001u /* --yes */
#define NVMEEXT_DRY_RUN 0x002u
#define NVMEEXT_LIVE 0x004u
#define NVMEEXT_SALVAGE 0x008u
#define NVMEEXT_VERIFY 0x010u
#define NVMEEXT_UPDATE 0x020u
#define NVMEEXT_ALLOW_BLOCK_SIZE_CHANGE 0x040u
#define NVMEEXT_DROP_METADATA 0x080u
#define NVMEEXT_DESTINATION_IS_ZERO 0x100u
#define NVMEEXT_CONSISTENT 0x200u
#define NVMEEXT_FIT 0x400u

typedef struct nvmeext_options {
  size_t size;
  uint64_t flags; /* A flag that the operation lacks is an error. Any other such member draws a warning. */
  /* Both run on the calling thread. Returning false stops the work. */
  bool (*on_progress)(const nvmeext_progress* progress, void* context);
  void (*on_warning)(const char* text, void* context);
  void* context;
  const char* source_format;
  const char* destination_format;
  const char* allocation;
  const char* map_file;
  const char* parent; /* Of the snapshot that is written, or else of the one that is read. */
  const char* resume_file;
  const char* salvage_map;
  const char* zeroing;
  uint64_t rate_limit_bytes;
  uint32_t source_nsid;
  uint32_t destination_nsid;
  uint32_t map_partition; /* The partition that `map_file` describes. */
  uint32_t queue_depth;
  uint32_t request_size_bytes;
  uint32_t threads;
  int32_t level; /* -1 does not compress. */
  uint32_t reserved;
  /* Called once, in place of the freeze of NVMEEXT_CONSISTENT: it stops every writer, or returns false. */
  bool (*cutover)(void* context);
  uint64_t max_pause_ms;
} nvmeext_options;

/* `options` and `report` may be NULL. */
nvmeext_result nvmeext_clone(const char* source, const char* destination, const nvmeext_options* options,
                             nvmeext_report** report, nvmeext_error** error);
nvmeext_result nvmeext_verify(const char* source, const char* destination, const nvmeext_options* options,
                              nvmeext_report** report, nvmeext_error** error);
nvmeext_result nvmeext_snapshot(const char* source, const char* file, const nvmeext_options* options,
                                nvmeext_report** report, nvmeext_error** error);
nvmeext_result nvmeext_restore(const char* file, const char* destination, const nvmeext_options* options,
                               nvmeext_report** report, nvmeext_error** error);
/* `destination` may be NULL. */
nvmeext_result nvmeext_verify_snapshot(const char* file, const char* destination,
                                       const nvmeext_options* options, nvmeext_report** report,
                                       nvmeext_error** error);
nvmeext_result nvmeext_describe_snapshot_json(const char* file, char** json, nvmeext_error** error);

uint64_t nvmeext_report_bytes_read(const nvmeext_report* report);
uint64_t nvmeext_report_bytes_written(const nvmeext_report* report);
uint64_t nvmeext_report_bytes_zeroed(const nvmeext_report* report);
/* All of it. The text lives as long as the report. */
const char* nvmeext_report_json(const nvmeext_report* report);
void nvmeext_report_free(nvmeext_report* report);

typedef struct nvmeext_extent {
  uint64_t slba;
  uint64_t blocks;
} nvmeext_extent;

nvmeext_result nvmeext_walk_open(const char* source, const nvmeext_options* options, nvmeext_walk** walk,
                                 nvmeext_error** error);
uint32_t nvmeext_walk_block_size(const nvmeext_walk* walk);
/* After the last extent, it gives one of 0 blocks. */
nvmeext_result nvmeext_walk_next(nvmeext_walk* walk, nvmeext_extent* extent, nvmeext_error** error);
void nvmeext_walk_close(nvmeext_walk* walk);

/* Any command of the tool, by its name. Options and result keys that were added after the structs above are
 * available only here. libnvmeext(3) lists the keys. */

/* libnvmeext(3) says what the result of each callback means. `event` lives until it returns. */
typedef bool (*nvmeext_callback)(const nvmeext_report* event, void* context);

/* NULL if there is no memory. A function that is given those settings then fails. */
nvmeext_settings* nvmeext_settings_new(void);
void nvmeext_settings_free(nvmeext_settings* settings);
/* The setters copy their strings, and cannot fail: nvmeext_run() reports a wrong key or value. A value is
 * written as on the command line, and a switch takes "true" or "false". Setting a key again replaces its
 * value, or adds to it where the key takes a list. A NULL value or callback takes the key back. */
void nvmeext_set(nvmeext_settings* settings, const char* key, const char* value);
/* For a number or a switch. */
void nvmeext_set_number(nvmeext_settings* settings, const char* key, uint64_t value);
void nvmeext_set_callback(nvmeext_settings* settings, const char* key, nvmeext_callback callback,
                          void* context);

/* Runs a command such as "clone" or "vf list". `report` may be NULL. *report is set whenever the tool would
 * print a result, which includes NVMEEXT_DIFFERS and NVMEEXT_UNREADABLE. */
nvmeext_result nvmeext_run(const char* command, const nvmeext_settings* settings, nvmeext_report** report,
                           nvmeext_error** error);

/* The value at a JSON Pointer such as "/extents/0/slba": a string as it is, and any other value as JSON. NULL
 * if there is no such value. The text lives as long as the report. */
const char* nvmeext_report_text(const nvmeext_report* report, const char* pointer);
/* The same for a whole number. False and true are 0 and 1, and an array gives its length. Returns false, and
 * leaves *value alone, if there is no such number. */
bool nvmeext_report_number(const nvmeext_report* report, const char* pointer, uint64_t* value);
/* With the setting "output_format": the map or the raw page, followed by a null byte. `size_bytes` may be
 * NULL. */
const char* nvmeext_report_output(const nvmeext_report* report, size_t* size_bytes);

/* Reads a snapshot with its parents, or any other source but a stream, at any offset and from any number of
 * threads. What the source's map leaves out reads as zeros. The settings are "source", "live", and the
 * options of map. */
nvmeext_result nvmeext_reader_open(const nvmeext_settings* settings, nvmeext_reader** reader,
                                   nvmeext_error** error);
uint64_t nvmeext_reader_size(const nvmeext_reader* reader);
/* Fills `data`, which must end within the source. */
nvmeext_result nvmeext_reader_read(const nvmeext_reader* reader, uint64_t offset, void* data,
                                   size_t size_bytes, nvmeext_error** error);

typedef struct nvmeext_part {
  uint64_t offset_bytes;
  uint64_t size_bytes;
} nvmeext_part;

/* The parts of these bytes that may hold data, in order. Free *parts with nvmeext_free(). */
nvmeext_result nvmeext_reader_data_within(const nvmeext_reader* reader, uint64_t offset, uint64_t size_bytes,
                                          nvmeext_part** parts, size_t* count, nvmeext_error** error);
void nvmeext_reader_close(nvmeext_reader* reader);

/* NOLINTEND(readability-identifier-naming) */

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
