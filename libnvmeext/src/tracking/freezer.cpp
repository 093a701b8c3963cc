#include "tracking/freezer.hpp"

#include <poll.h>
#include <sys/socket.h>

#include <optional>

#include "base/fail.hpp"
#include "base/shell_word.hpp"
#include "base/text.hpp"
#include "base/units.hpp"
#include "tracking/guardian.hpp"
#include "tracking/signal_watch.hpp"

namespace nvmeext {
namespace {

std::vector<int> descriptors(const std::vector<File>& files) {
  std::vector<int> fds(files.size());
  std::transform(files.begin(), files.end(), fds.begin(), [](const File& file) { return file.fd(); });
  return fds;
}

/// The lowest comes first, because thawing one above it writes to it.
std::string thaw_command(const std::vector<File>& folders) {
  std::vector<std::string> commands(folders.size());
  std::transform(folders.rbegin(), folders.rend(), commands.begin(),
                 [](const File& folder) { return "fsfreeze -u " + as_shell_word(folder.name()); });
  return join(commands, "; ");
}

}  // namespace

void warn_of_weak_guardian(const std::vector<File>& folders, Monitor& monitor) {
  if (const std::string weakness = folders.empty() ? "" : guardian_weakness(); !weakness.empty()) {
    monitor.warn(
        fmt::format("the process that thaws the source may be killed together with this one, because {}; "
                    "if that happens during the pause, run: {}",
                    weakness, thaw_command(folders)));
  }
}

Freezer::Freezer(std::vector<File> folders, double deadline_seconds, Monitor& monitor)
    : folders_(std::move(folders)), deadline_seconds_(deadline_seconds), monitor_(monitor) {
  if (const std::vector<int> fds = descriptors(folders_); !fds.empty()) {
    link_ = start_guardian(
        fds, [&](int link) { guard_freeze(fds, static_cast<std::int64_t>(deadline_seconds * 1000), link); });
  }
}

std::optional<FreezeState> Freezer::await_freeze(const SignalWatch& signals) {
  // The guardian's thaw of one file system may wait for another, whose freeze is stuck.
  constexpr double grace_seconds = 3;
  double limit_seconds = deadline_seconds_ + grace_seconds;
  for (pollfd link{link_.fd(), POLLIN, 0}; poll(&link, 1, 100) <= 0;) {
    if (signals.has_fired()) {
      limit_seconds = std::min(limit_seconds, clock_.seconds() + grace_seconds);
    }
    if (clock_.seconds() > limit_seconds) {
      return FreezeState{static_cast<int>(folders_.size()), ETIMEDOUT, 1};
    }
  }
  FreezeState state;
  return receive_state(link_.fd(), state) ? std::optional(state) : std::nullopt;
}

bool Freezer::freeze(const SignalWatch& signals) {
  if (!link_) {
    return true;
  }
  const auto state = send_state(link_.fd(), {}) ? await_freeze(signals) : std::nullopt;
  frozen_ = state && state->error == 0;
  if (frozen_ || (thaw_asked_ && (!state || state->blocked == 0))) {
    return frozen_;
  }
  if (!state) {
    fail(ErrorKind::io, "the helper process thaw-guard was killed; to thaw what it may have frozen, run: {}",
         thaw_command(folders_));
  }
  const std::string& name = folders_.at(std::min<std::size_t>(state->count, folders_.size() - 1)).name();
  if (state->blocked != 0) {
    const std::string text = fmt::format(
        "the freeze of {} has waited {} for a write or a flush to end, and cannot be called off. Writers are still blocked; "
        "they go on when that write ends, or its program is stopped",
        name, format_duration(clock_.seconds()));
    // The error of an interrupted copy does not give a cause.
    if (thaw_asked_) {
      monitor_.warn(text);
    }
    throw Error(ErrorKind::io, text, ETIMEDOUT);
  }
  if (state->error == EBUSY) {
    fail(ErrorKind::io, "another program has frozen {}, and nvmeext leaves it frozen", name);
  }
  fail_errno(state->error, "cannot freeze {}", name);
}

int Freezer::release() {
  if (!std::exchange(frozen_, false)) {
    return 0;
  }
  // The guardian may have answered and gone, so the answer is read in any case.
  shutdown(link_.fd(), SHUT_WR);
  if (FreezeState state; receive_state(link_.fd(), state)) {
    return state.error;
  }
  return thaw_first(descriptors(folders_), static_cast<int>(folders_.size())) ? 0 : EINVAL;
}

bool Freezer::hold(const std::function<bool()>& step, const std::function<std::string()>& why_late) {
  clock_ = {};
  int error = 0;
  {
    // From another thread, so that the thaw does not wait for whatever this one is doing.
    const SignalWatch signals([this] {
      thaw_asked_ = true;
      shutdown(link_.fd(), SHUT_WR);
    });
    const Monitor::Silence silence(monitor_, [&] {
      if (signals.has_fired()) {
        release();
        return false;
      }
      if (clock_.seconds() > deadline_seconds_) {
        throw Error(ErrorKind::io, why_late(), ETIMEDOUT);
      }
      return true;
    });
    try {
      for (const bool frozen = freeze(signals); frozen && !thaw_asked_ && !step();) {
        monitor_.tick();
      }
    } catch (...) {
      release();
      throw;
    }
    error = release();
  }
  if (thaw_asked_) {
    monitor_.tick(true);
    return false;
  }
  if (error == ETIMEDOUT) {
    throw Error(ErrorKind::io, why_late(), error);
  }
  if (error != 0) {
    fail(ErrorKind::io, "another program has thawed {} before the last round ended", folders_.front().name());
  }
  return true;
}

}  // namespace nvmeext
