#include "boundary.hpp"

#include <cstdlib>

#include <nvmeext/base/version.hpp>

#include "base/bytes.hpp"

// NOLINTNEXTLINE(readability-identifier-naming): the name is C's.
struct nvmeext_error {
  nvmeext_result kind;
  nvmeext::Error error;
};

namespace nvmeext::c {
namespace {

nvmeext_result result_of(const Error& error) {
  switch (error.kind()) {
    case ErrorKind::io:
      return dynamic_cast<const Unreadable*>(&error) != nullptr ? NVMEEXT_UNREADABLE : NVMEEXT_IO;
    case ErrorKind::usage: return NVMEEXT_USAGE;
    case ErrorKind::unsupported: return NVMEEXT_UNSUPPORTED;
    case ErrorKind::refused: return NVMEEXT_REFUSED;
    case ErrorKind::differs: return NVMEEXT_DIFFERS;
    case ErrorKind::damaged: return NVMEEXT_DAMAGED;
    case ErrorKind::interrupted: return NVMEEXT_INTERRUPTED;
  }
  return NVMEEXT_IO;
}

nvmeext_result report(const Error& error, nvmeext_error** into) {
  if (into != nullptr) {
    *into = new nvmeext_error{result_of(error), error};
  }
  return result_of(error);
}

}  // namespace

nvmeext_result guarded(nvmeext_error** error, const std::function<void()>& work) noexcept {
  if (error != nullptr) {
    *error = nullptr;
  }
  try {
    try {
      work();
      return NVMEEXT_OK;
    } catch (const Error& caught) {
      return report(caught, error);
    } catch (const std::exception& caught) {
      return report(Error(ErrorKind::io, caught.what()), error);
    }
  } catch (...) {
    // No memory even for the error. The accessors take NULL for that.
    return NVMEEXT_IO;
  }
}

void check_struct(const void* given, std::size_t size, std::size_t least, std::size_t known) {
  if (size < least || size > 4096) {
    fail(ErrorKind::usage, "a struct's member 'size' is {}; set it to the struct's sizeof, {}", size, known);
  }
  const auto* bytes = static_cast<const std::uint8_t*>(given);
  if (size > known && std::any_of(bytes + known, bytes + size, [](std::uint8_t byte) { return byte != 0; })) {
    fail(ErrorKind::unsupported, "a struct sets members that libnvmeext {} does not have", version());
  }
}

void* hand_out(const void* data, std::size_t size_bytes) {
  auto* copy = static_cast<std::uint8_t*>(std::calloc(size_bytes + 1, 1));
  if (copy == nullptr) {
    fail_errno(ENOMEM, "cannot hand out {} bytes", size_bytes);
  }
  copy_bytes({static_cast<const std::uint8_t*>(data), size_bytes}, {copy, size_bytes});
  return copy;
}

void hand_out(const std::string& text, char** into) {
  char*& target = required(into, "json");
  target = static_cast<char*>(hand_out(text.data(), text.size()));
}

}  // namespace nvmeext::c

const char* nvmeext_version() { return nvmeext::version(); }

void nvmeext_free(void* memory) { std::free(memory); }

nvmeext_result nvmeext_error_kind(const nvmeext_error* error) {
  return error != nullptr ? error->kind : NVMEEXT_IO;
}

const char* nvmeext_error_message(const nvmeext_error* error) {
  return error != nullptr ? error->error.what() : "out of memory";
}

int nvmeext_error_errno(const nvmeext_error* error) {
  return error != nullptr ? error->error.errno_value() : ENOMEM;
}

uint16_t nvmeext_error_status(const nvmeext_error* error) {
  return error != nullptr ? error->error.status().value_or(nvmeext::Status{}).value : 0;
}

void nvmeext_error_free(nvmeext_error* error) { delete error; }
