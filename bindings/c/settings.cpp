// Settings, and the two functions that take them: nvmeext_run() and nvmeext_reader_open().
#include "boundary.hpp"
#include "calls/copies.hpp"
#include "report.hpp"

using namespace nvmeext;
using namespace nvmeext::c;

// NOLINTBEGIN(readability-identifier-naming): the names are C's.
struct nvmeext_settings {
  Settings values;
  /// Of the first setter that failed. A command must not run without a setting that its caller asked for.
  std::exception_ptr failure;
};

struct nvmeext_reader : DiskReader {};
// NOLINTEND(readability-identifier-naming)

namespace {

template <typename Change>
void change_setting(nvmeext_settings* settings, const char* key, Change change) noexcept {
  if (settings == nullptr || settings->failure) {
    return;
  }
  try {
    change(settings->values, required_text(key, "key"));
  } catch (...) {
    settings->failure = std::current_exception();
  }
}

Call call_with(const CallSpec& spec, const nvmeext_settings* settings) {
  if (required(settings, "settings").failure) {
    std::rethrow_exception(settings->failure);
  }
  return {spec, Language::c, settings->values};
}

}  // namespace

nvmeext_settings* nvmeext_settings_new() {
  nvmeext_settings* settings = nullptr;
  guarded(nullptr, [&] { settings = new nvmeext_settings; });
  return settings;
}

void nvmeext_settings_free(nvmeext_settings* settings) { delete settings; }

void nvmeext_set(nvmeext_settings* settings, const char* key, const char* value) {
  change_setting(settings, key, [&](Settings& values, const std::string& name) {
    value != nullptr ? values.set(name, value) : values.unset(name);
  });
}

void nvmeext_set_number(nvmeext_settings* settings, const char* key, uint64_t value) {
  change_setting(settings, key, [&](Settings& values, const std::string& name) { values.set(name, value); });
}

void nvmeext_set_callback(nvmeext_settings* settings, const char* key, nvmeext_callback callback,
                          void* context) {
  change_setting(settings, key, [&](Settings& values, const std::string& name) {
    if (callback == nullptr) {
      values.unset(name);
      return;
    }
    values.set_callback(name, [=](const Document& event) { return send_event(event, callback, context); });
  });
}

nvmeext_result nvmeext_run(const char* command, const nvmeext_settings* settings, nvmeext_report** report,
                           nvmeext_error** error) {
  return guarded(error, [&] {
    if (report != nullptr) {
      *report = nullptr;
    }
    deliver(call_with(find_call(required_text(command, "command")), settings).run(), report);
  });
}

nvmeext_result nvmeext_reader_open(const nvmeext_settings* settings, nvmeext_reader** reader,
                                   nvmeext_error** error) {
  return guarded(error, [&] {
    nvmeext_reader*& target = required(reader, "reader") = nullptr;
    target = new nvmeext_reader{open_reader(call_with(reader_spec(), settings))};
  });
}

uint64_t nvmeext_reader_size(const nvmeext_reader* reader) { return reader->info().size_bytes.value_or(0); }

nvmeext_result nvmeext_reader_read(const nvmeext_reader* reader, uint64_t offset, void* data,
                                   size_t size_bytes, nvmeext_error** error) {
  return guarded(error, [&] {
    required(reader, "reader")
        .read(offset, {&required(static_cast<std::uint8_t*>(data), "data"), size_bytes});
  });
}

nvmeext_result nvmeext_reader_data_within(const nvmeext_reader* reader, uint64_t offset, uint64_t size_bytes,
                                          nvmeext_part** parts, size_t* count, nvmeext_error** error) {
  return guarded(error, [&] {
    nvmeext_part*& target = required(parts, "parts") = nullptr;
    required(count, "count") = 0;
    std::vector<nvmeext_part> found;
    for (const DiskReader::Part part : required(reader, "reader").data_within(offset, size_bytes)) {
      found.push_back({part.offset_bytes, part.size_bytes});
    }
    target = static_cast<nvmeext_part*>(hand_out(found.data(), found.size() * sizeof(nvmeext_part)));
    *count = found.size();
  });
}

void nvmeext_reader_close(nvmeext_reader* reader) { delete reader; }
