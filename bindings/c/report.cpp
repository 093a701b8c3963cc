#include "report.hpp"

#include <mutex>

#include "boundary.hpp"

using namespace nvmeext;
using namespace nvmeext::c;

// NOLINTNEXTLINE(readability-identifier-naming): the name is C's.
struct nvmeext_report {
  Document document;
  std::string json = document.json();
  mutable std::mutex mutex{};
  /// What nvmeext_report_text() has handed out, by pointer.
  mutable std::map<std::string, std::string> texts{};
};

namespace nvmeext::c {

void deliver(Answer answer, nvmeext_report** into) {
  const Document document = document_of(std::move(answer.document), std::move(answer.output));
  if (into != nullptr) {
    *into = new nvmeext_report{document};
  }
  if (!answer.shortfall) {
    return;
  }
  if (answer.shortfall->kind() == ErrorKind::io && document.number("/unreadable").value_or(0) != 0) {
    throw Unreadable(ErrorKind::io, answer.shortfall->what());
  }
  throw Error(*answer.shortfall);
}

bool send_event(const Document& event, nvmeext_callback callback, void* context) {
  const nvmeext_report report{event};
  return callback(&report, context);
}

}  // namespace nvmeext::c

namespace {

uint64_t number_or_zero(const nvmeext_report* report, const char* pointer) {
  uint64_t value = 0;
  nvmeext_report_number(report, pointer, &value);
  return value;
}

}  // namespace

const char* nvmeext_report_text(const nvmeext_report* report, const char* pointer) {
  const char* found = nullptr;
  guarded(nullptr, [&] {
    if (const auto text = required(report, "report").document.text(required_text(pointer, "pointer"))) {
      const std::lock_guard lock(report->mutex);
      found = report->texts.try_emplace(pointer, *text).first->second.c_str();
    }
  });
  return found;
}

bool nvmeext_report_number(const nvmeext_report* report, const char* pointer, uint64_t* value) {
  bool found = false;
  guarded(nullptr, [&] {
    if (const auto number = required(report, "report").document.number(required_text(pointer, "pointer"))) {
      required(value, "value") = *number;
      found = true;
    }
  });
  return found;
}

const char* nvmeext_report_output(const nvmeext_report* report, size_t* size_bytes) {
  if (size_bytes != nullptr) {
    *size_bytes = report->document.output().size();
  }
  return report->document.output().c_str();
}

uint64_t nvmeext_report_bytes_read(const nvmeext_report* report) {
  return number_or_zero(report, "/bytes_read");
}
uint64_t nvmeext_report_bytes_written(const nvmeext_report* report) {
  return number_or_zero(report, "/bytes_written");
}
uint64_t nvmeext_report_bytes_zeroed(const nvmeext_report* report) {
  return number_or_zero(report, "/bytes_zeroed");
}
const char* nvmeext_report_json(const nvmeext_report* report) { return report->json.c_str(); }
void nvmeext_report_free(nvmeext_report* report) { delete report; }
