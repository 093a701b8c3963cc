#include "tracking/trace_instance.hpp"

#include <fcntl.h>
#include <linux/mount.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <bit>
#include <csignal>

#include "base/fail.hpp"
#include "base/random.hpp"
#include "base/text.hpp"
#include "base/units.hpp"
#include "host/sysfs.hpp"
#include "tracking/guardian.hpp"

namespace nvmeext {
namespace {

constexpr std::string_view name_prefix = "nvmeext-";

std::uint64_t native(Bytes bytes, std::size_t offset, std::size_t size) {
  switch (size) {
    case 1: return load_le<std::uint8_t>(bytes, offset);
    case 2: return load_le<std::uint16_t>(bytes, offset);
    case 4: return load_le<std::uint32_t>(bytes, offset);
    default: return load_le<std::uint64_t>(bytes, offset);
  }
}

/// The number after `key`, up to a semicolon or the end.
std::optional<std::uint64_t> number_after(std::string_view line, std::string_view key) {
  const std::size_t at = line.find(key);
  if (at == line.npos) {
    return std::nullopt;
  }
  line.remove_prefix(at + key.size());
  return to_number(trim(line.substr(0, line.find(';'))));
}

/// A mount that no folder shows, or else the usual one.
File open_tracefs() {
  const File context(static_cast<int>(syscall(SYS_fsopen, "tracefs", FSOPEN_CLOEXEC)), "tracefs");
  if (context && syscall(SYS_fsconfig, context.fd(), FSCONFIG_CMD_CREATE, nullptr, nullptr, 0) == 0) {
    if (File mount(static_cast<int>(syscall(SYS_fsmount, context.fd(), FSMOUNT_CLOEXEC, 0)), "tracefs");
        mount) {
      return mount;
    }
  }
  return File::open("/sys/kernel/tracing", O_PATH | O_DIRECTORY);
}

}  // namespace

TraceEvent::TraceEvent(std::string_view format) {
  for (const std::string_view line : split(format, '\n')) {
    if (line.starts_with("ID:")) {
      id_ = number_after(line, "ID:");
    }
    const auto offset = number_after(line, "offset:");
    const auto size = number_after(line, "size:");
    if (trim(line).starts_with("field:") && offset && size) {
      const std::string_view name = split_words(line.substr(0, line.find(';'))).back();
      const std::size_t bracket = name.find('[');
      fields_.emplace(name.substr(0, bracket), Field{*offset, bracket == name.npos ? *size : 1});
    }
  }
}

bool TraceEvent::describes(Bytes record) const { return id_ && native(record, 0, 2) == *id_; }

std::uint64_t TraceEvent::field(Bytes record, std::string_view name) const {
  const auto found = fields_.find(name);
  if (found == fields_.end()) {
    fail(ErrorKind::unsupported, "a trace event of this kernel lacks the field '{}'", name);
  }
  return native(record, found->second.offset, found->second.size);
}

void for_each_record(Bytes page, std::size_t word_bytes, const std::function<void(Bytes)>& visit) {
  // Each entry starts with 5 bits of type or length, and 27 of time.
  constexpr std::uint32_t padding = 29;
  Bytes rest = slice(page, 8 + word_bytes, bits(native(page, 8, word_bytes), 26, 0));
  while (!rest.empty()) {
    const auto head = load_le<std::uint32_t>(rest, 0);
    const std::uint32_t type = bits(head, 4, 0);
    if (head == padding) {
      return;
    }
    const bool has_length = type == 0 || type == padding;
    const Bytes entry = slice(
        rest, 0,
        type > padding ? 8 : 4 + (has_length ? std::size_t{load_le<std::uint32_t>(rest, 4)} : 4 * type));
    if (type < padding) {
      visit(entry.subspan(std::min<std::size_t>(has_length ? 8 : 4, entry.size())));
    }
    rest = rest.subspan(std::min(round_up(entry.size(), 4), rest.size()));
  }
}

TraceInstance::TraceInstance() {
  try {
    set_up();
  } catch (const Error& error) {
    remove();
    throw Error(ErrorKind::unsupported,
                fmt::format("following writes needs tracefs, as root on the host ({}); "
                            "without it, make a live copy, stop the writers, and then update the copy",
                            error.what()),
                error.errno_value());
  }
}

void TraceInstance::set_up() {
  if (std::endian::native != std::endian::little) {
    fail(ErrorKind::unsupported, "only little-endian kernels' records can be read");
  }
  tracefs_ = open_tracefs();
  // An instance is left only if its guardian was killed too. One that is open cannot be removed.
  for (const std::string& name : sysfs::list(path("instances"))) {
    const auto owner = name.starts_with(name_prefix) ? to_number(split(name, '-').at(1)) : std::nullopt;
    if (owner && kill(static_cast<pid_t>(*owner), 0) != 0 && errno == ESRCH) {
      rmdir(path("instances/" + name).c_str());
    }
  }
  const std::string folder = fmt::format("instances/{}{}-{:016x}", name_prefix, getpid(), random_number());
  guardian_ = start_guardian({tracefs_.fd()}, [&](int link) {
    char ignored = 0;
    recv(link, &ignored, 1, 0);
    for (int tries = 0;
         tries < 600 && unlinkat(tracefs_.fd(), folder.c_str(), AT_REMOVEDIR) != 0 && errno == EBUSY;
         ++tries) {
      usleep(100000);
    }
  });
  if (mkdirat(tracefs_.fd(), folder.c_str(), 0700) != 0) {
    fail_errno(errno, "cannot make a tracing instance");
  }
  folder_ = folder;
  processors_ = sysfs::list(path("per_cpu"));
  const std::size_t count = std::max<std::size_t>(processors_.size(), 1);
  sysfs::write_text(path("options/overwrite"), "0");
  sysfs::write_text(path("buffer_size_kb"),
                    std::to_string(std::clamp<std::size_t>(32768 / count, 512, 4096)));
  for (const std::string& processor : processors_) {
    pipes_.push_back(File::open(path("per_cpu/" + processor + "/trace_pipe_raw"), O_RDONLY | O_NONBLOCK));
  }
  page_.resize(sysconf(_SC_PAGESIZE));
  sysfs::write_text(path("tracing_on"), "1");
}

TraceInstance::~TraceInstance() { remove(); }

void TraceInstance::remove() {
  pipes_.clear();
  if (!folder_.empty()) {
    unlinkat(tracefs_.fd(), folder_.c_str(), AT_REMOVEDIR);
  }
}

std::string TraceInstance::path(const std::string& name) const {
  return fmt::format("/proc/self/fd/{}/{}/{}", tracefs_.fd(), folder_, name);
}

TraceEvent TraceInstance::enable(const std::string& name, const std::string& filter) {
  const std::string folder = path("events/" + name);
  if (!path_status(folder)) {
    fail(ErrorKind::unsupported, "following writes needs the trace event {}, which this kernel lacks", name);
  }
  sysfs::write_text(folder + "/filter", filter);
  sysfs::write_text(folder + "/enable", "1");
  events_.push_back(folder);
  return TraceEvent(read_whole_file(folder + "/format", mib));
}

void TraceInstance::drain(const std::function<void(Bytes)>& visit) {
  for (const File& pipe : pipes_) {
    // A processor that is offline has nothing to read. The bound keeps a flood on one from starving the rest,
    // and is more than a buffer holds.
    for (std::size_t pages = 0; pages < 8 * mib / page_.size(); ++pages) {
      const ssize_t count = TEMP_FAILURE_RETRY(read(pipe.fd(), page_.data(), page_.size()));
      if (count <= 0) {
        break;
      }
      for_each_record(Bytes(page_).first(count), sizeof(long), visit);
    }
  }
}

std::uint64_t TraceInstance::lost_records() const {
  std::uint64_t total = 0;
  for (const std::string& processor : processors_) {
    const std::string counts = sysfs::read_text(path("per_cpu/" + processor + "/stats")).value_or("");
    for (const std::string_view line : split(counts, '\n')) {
      total += number_after(line, "overrun:").value_or(0) + number_after(line, "dropped events:").value_or(0);
    }
  }
  return total;
}

bool TraceInstance::is_recording() const {
  return sysfs::read_number(path("tracing_on")) == 1 &&
         std::all_of(events_.begin(), events_.end(),
                     [](const std::string& folder) { return sysfs::read_number(folder + "/enable") == 1; });
}

}  // namespace nvmeext
