#include "tracking/write_tracker.hpp"

#include <unistd.h>

#include "base/fail.hpp"
#include "base/text.hpp"
#include "base/threads.hpp"
#include "base/units.hpp"
#include "host/disks.hpp"
#include "host/sysfs.hpp"
#include "tracking/hidden_paths.hpp"

namespace nvmeext {
namespace {

/// The paths of a multipath namespace have no `dev` in sysfs, but they have a line of statistics.
std::uint32_t kernel_number(const std::string& directory) {
  const std::string table = read_whole_file("/proc/diskstats", 64 * mib);
  std::string name = base_name(directory);
  std::replace(name.begin(), name.end(), '!', '/');
  for (const std::string_view line : split(table, '\n')) {
    if (const auto words = split_words(line); words.size() > 2 && words[2] == name) {
      return static_cast<std::uint32_t>(to_number(words[0]).value_or(0) << 20U |
                                        to_number(words[1]).value_or(0));
    }
  }
  return 0;
}

/// The sum of some columns of an attribute; nothing once the device has gone.
std::optional<std::uint64_t> sum_of(const std::string& path, std::initializer_list<std::size_t> columns) {
  const std::string text = sysfs::read_text(path).value_or("");
  const auto words = split_words(text);
  std::uint64_t sum = 0;
  for (const std::size_t column : columns) {
    if (column >= words.size()) {
      return std::nullopt;
    }
    sum += to_number(words[column]).value_or(0);
  }
  return sum;
}

std::optional<std::uint64_t> changed_sectors(const std::string& directory) {
  return sum_of(directory + "/stat", {6, 13});
}

/// An NVMe namespace counts whatever its limit is now, because a reset or a new format can raise that.
bool may_join_discards(const std::string& disk) {
  return path_status(disk + "/nsid") ||
         (path_status(disk + "/mq") && sysfs::read_number(disk + "/queue/max_discard_segments") > 1);
}

Range sectors_within(const Place& place, std::uint64_t sector, std::uint64_t count) {
  const std::uint64_t begin = place.range.begin + sector * 512;
  return {begin, begin + count * 512};
}

}  // namespace

WriteTracker::WriteTracker(std::string directory, std::string name)
    : directory_(std::move(directory)),
      name_(std::move(name)),
      pieces_(linear_pieces(directory_)),
      queues_(find_queues()),
      dirty_(pieces_.back().range.end),
      filter_(pieces_.back().range.end) {
  number_queues();
  enable_events();
  outwait_earlier_discards();
  // Until every event was on, requests showed only in part.
  commands_.forget_counts();
  for (Queue& queue : queues_) {
    queue.counted_sectors = counted_sectors(queue).value_or(0);
    queue.traced_sectors = 0;
  }
  thread_ = start_thread([this] {
    for (; !closing_; usleep(10000)) {
      const std::lock_guard lock(mutex_);
      drain();
    }
  });
}

WriteTracker::~WriteTracker() {
  closing_ = true;
  thread_.join();
}

std::vector<WriteTracker::Queue> WriteTracker::find_queues() {
  std::map<std::string, Range> roots;
  for (const Piece& piece : pieces_) {
    Range& hull = roots.emplace(piece.place.root, piece.place.range).first->second;
    hull = {std::min(hull.begin, piece.place.range.begin), std::max(hull.end, piece.place.range.end)};
  }
  std::vector<Queue> queues;
  for (const auto& [root, hull] : roots) {
    const std::size_t before = queues.size();
    bool takes_untraced_writes = false;
    for (const auto& [disk, range] : devices_within({root, hull})) {
      if (whole_disk(disk) != disk) {
        continue;
      }
      if (!path_status(disk + "/mq")) {
        // Only NVMe's multipath passes all on to the queues. A loop device on pmem or a RAID sees just its
        // own.
        takes_untraced_writes = takes_untraced_writes || !path_status(disk + "/nsid");
        heads_.emplace(root, disk);
        continue;
      }
      const Driver driver = path_status(disk + "/nsid")                 ? Driver::nvme
                            : path_status(disk + "/device/scsi_device") ? Driver::scsi
                                                                        : Driver::other;
      queues.push_back({disk, kernel_number(disk), {root, range}, may_join_discards(disk), driver});
      if (sysfs::read_number(disk + "/queue/iostats") != 1) {
        fail(ErrorKind::refused, "writes in flight to {} cannot be counted; write 1 to {}/queue/iostats",
             name_, disk);
      }
    }
    if (queues.size() == before || takes_untraced_writes) {
      fail(
          ErrorKind::unsupported,
          "the writes to {} cannot be followed: it is no disk, partition, linear volume, RAID1 or dm-crypt mapping; copy the disk under it",
          name_);
    }
  }
  refuse_untraced_paths(queues, name_);
  return queues;
}

void WriteTracker::number_queues() {
  std::set<std::string> probed;
  for (std::size_t i = 0; i < queues_.size(); ++i) {
    const Queue& queue = queues_[i];
    if (queue.number != 0) {
      numbers_.emplace(queue.number, i);
    } else if (probed.insert(queue.place.root).second) {
      const auto head = heads_.find(queue.place.root);
      const std::set<std::uint32_t> found =
          head != heads_.end() ? probe_path_numbers(head->second, kernel_number(head->second), queues_.size())
                               : std::set<std::uint32_t>();
      if (found.empty()) {
        fail(ErrorKind::unsupported,
             "the writes to {} cannot be followed: Linux does not show the device number of {}", name_,
             base_name(queue.directory));
      }
      for (const std::uint32_t number : found) {
        numbers_.emplace(number, i);
      }
    }
  }
}

/// For the first hidden path of a namespace, that of all of them; and nothing for the others.
std::optional<std::uint64_t> WriteTracker::counted_sectors(const Queue& queue) const {
  if (queue.number != 0) {
    return changed_sectors(queue.directory);
  }
  std::uint64_t sum = 0;
  for (const Queue& path : queues_) {
    if (path.number == 0 && path.place.root == queue.place.root) {
      const auto sectors = &path < &queue ? std::nullopt : changed_sectors(path.directory);
      if (!sectors) {
        return std::nullopt;
      }
      sum += *sectors;
    }
  }
  return sum;
}

std::set<std::uint32_t> WriteTracker::find_discard_entries() {
  std::set<std::uint32_t> numbers;
  for (const Queue& queue : queues_) {
    for (const auto& [disk, range] :
         queue.joins_discards ? devices_within(queue.place) : std::vector<DevicePlace>()) {
      if (const std::uint32_t number =
              whole_disk(disk) == disk && may_join_discards(disk) ? kernel_number(disk) : 0) {
        numbers.insert(number);
        discard_entries_.emplace(number, Place{queue.place.root, range});
      }
    }
  }
  return numbers;
}

void WriteTracker::enable_events() {
  std::set<std::uint32_t> numbers;
  std::set<std::uint32_t> with_commands;
  for (const auto& [number, index] : numbers_) {
    numbers.insert(number);
    if (queues_[index].driver != Driver::other) {
      with_commands.insert(number);
    }
  }
  const std::string ours = field_is_any_of("dev", numbers);
  // Write Zeroes has no "W", so reads are left out instead.
  completed_ = instance_.enable("block/block_rq_complete", ours + R"( && nr_sector > 0 && !(rwbs ~ "R*"))");
  // After the completions, so that no discard is seen to be queued whose completion was not seen.
  if (const std::set<std::uint32_t> entries = find_discard_entries(); !entries.empty()) {
    discard_queued_ =
        instance_.enable("block/block_bio_queue", field_is_any_of("dev", entries) + R"( && rwbs ~ "D*")");
  }
  std::string issues = ours + R"( && nr_sector == 0 && rwbs ~ "N*")";
  if (!with_commands.empty()) {
    issues = fmt::format(R"(({}) || ({} && nr_sector > 0 && !(rwbs ~ "R*")))", issues,
                         field_is_any_of("dev", with_commands));
  }
  issued_ = instance_.enable("block/block_rq_issue", issues);
  commands_.enable(instance_, queues_);
  std::set<std::uint32_t> heads;
  for (const auto& [root, directory] : heads_) {
    heads.insert(kernel_number(directory));
  }
  if (!heads.empty()) {
    rerouted_ = instance_.enable("block/block_bio_remap", field_is_any_of("old_dev", heads) + " && !" + ours +
                                                              " && !" + field_is_any_of("dev", heads));
  }
}

/// The ranges of a discard that was queued before tracing began are not known. It does no harm if it lands
/// before anything is read, and counts as a loss if it lands later.
void WriteTracker::outwait_earlier_discards() {
  for (const Stopwatch clock; !discard_entries_.empty() && !disks_idle() && clock.seconds() < 0.5;) {
    drain();
    usleep(500);
  }
  drain();
  loss_.clear();
}

bool WriteTracker::disks_idle() const {
  return std::all_of(queues_.begin(), queues_.end(), [](const Queue& queue) {
    return sum_of(queue.directory + "/inflight", {1}).value_or(0) == 0;
  });
}

void WriteTracker::lose(const std::string& why) { loss_ = loss_.empty() ? why : loss_; }

void WriteTracker::doom(const std::string& why) {
  if (!failure_) {
    failure_ =
        Error(ErrorKind::io, fmt::format("the writes to {} can no longer be followed: {}", name_, why));
  }
}

void WriteTracker::mark(const std::string& root, Range range, bool is_discard) {
  for (const Range part : ranges_of(pieces_, root, range)) {
    for (const Range needed : is_discard ? filter_.after_discard(part) : filter_.after_write(part)) {
      dirty_.add(needed);
    }
  }
}

void WriteTracker::leave_out_swap(std::vector<Range> pages) {
  const std::lock_guard lock(mutex_);
  for (const Range former : filter_.set_swap_pages(std::move(pages))) {
    dirty_.add(former);
  }
}

void WriteTracker::leave_out_discards(std::vector<Range> free) {
  const std::lock_guard lock(mutex_);
  filter_.set_free_space(std::move(free));
}

WriteTracker::Queue* WriteTracker::queue_of(const TraceEvent& event, Bytes record) {
  const auto found = numbers_.find(static_cast<std::uint32_t>(event.field(record, "dev")));
  return found != numbers_.end() ? &queues_[found->second] : nullptr;
}

void WriteTracker::take_completion(Bytes record) {
  Queue* queue = queue_of(completed_, record);
  const std::uint64_t sector = completed_.field(record, "sector");
  const std::uint64_t sectors = completed_.field(record, "nr_sector");
  // Passthrough has no sector. A write that failed may have changed its blocks, and counts.
  if (queue == nullptr || sector >= std::uint64_t{1} << 53U) {
    return;
  }
  queue->traced_sectors += sectors;
  const Range range = sectors_within(queue->place, sector, sectors);
  const bool is_discard = completed_.field(record, "rwbs") == 'D';
  if (queue->joins_discards && is_discard) {
    discards_[queue->place.root].complete(range);
    since_discard_ = {};
  } else {
    mark(queue->place.root, range, is_discard);
  }
}

void WriteTracker::take_record(Bytes record) {
  if (completed_.describes(record)) {
    take_completion(record);
    return;
  }
  if (discard_queued_.describes(record)) {
    const Place& place =
        discard_entries_.at(static_cast<std::uint32_t>(discard_queued_.field(record, "dev")));
    discards_[place.root].queue(sectors_within(place, discard_queued_.field(record, "sector"),
                                               discard_queued_.field(record, "nr_sector")));
    since_discard_ = {};
    return;
  }
  if (rerouted_.describes(record)) {
    doom("it has a new path");
    return;
  }
  if (!issued_.describes(record)) {
    commands_.take_command(record);
  } else if (const Queue* queue = queue_of(issued_, record)) {
    commands_.take_issue(queue->driver, issued_, record);
  }
}

void WriteTracker::count_discards(const std::function<void()>& read_records) {
  // A discard that failed before it became a request never completes. Should it come after all, it is a loss.
  const bool overdue = !discards_.empty() && since_discard_.seconds() > 10 && disks_idle();
  bool any = false;
  for (auto& [root, discards] : discards_) {
    if (overdue) {
      discards.give_up();
      since_discard_ = {};
    }
    any = discards.begin_count() || any;
  }
  if (any) {
    read_records();
  }
  for (auto& [root, discards] : discards_) {
    if (!discards.end_count()) {
      lose("the ranges of a discard were not traced");
    }
    for (const Range range : discards.all_landed() ? discards.take_changed() : std::vector<Range>()) {
      mark(root, range, true);
    }
  }
}

void WriteTracker::drain() {
  const auto read_records = [this] { instance_.drain([this](Bytes record) { take_record(record); }); };
  try {
    read_records();
    count_discards(read_records);
    commands_.review();
    if (commands_.saw_format()) {
      doom("its drive was told to format or to sanitize");
    }
  } catch (const std::exception& error) {
    doom(error.what());
  }
}

void WriteTracker::collect() {
  drain();
  if (failure_) {
    throw Error(*failure_);
  }
  for (auto& [root, discards] : discards_) {
    for (const Range range : discards.take_changed()) {
      mark(root, range, true);
    }
  }
}

std::vector<Range> WriteTracker::take() {
  const std::lock_guard lock(mutex_);
  collect();
  return dirty_.take();
}

bool WriteTracker::has_more() {
  const std::lock_guard lock(mutex_);
  return dirty_.has_more();
}

double WriteTracker::waiting_cost() {
  const std::lock_guard lock(mutex_);
  collect();
  return dirty_.cost();
}

bool WriteTracker::is_settled() {
  // A write that is neither in flight now nor traced below has not been acknowledged to its writer.
  const bool all_idle = disks_idle();
  // A partition or a volume has busy neighbours, and a count of its own, unless multipath is in between.
  const std::string disk = whole_disk(directory_);
  const bool counts_itself = (path_status(disk + "/mq") || path_status(disk + "/dm")) &&
                             sysfs::read_number(disk + "/queue/iostats") == 1 &&
                             (disk != directory_ || path_status(disk + "/dm"));
  const bool idle = all_idle || (counts_itself && sum_of(directory_ + "/inflight", {1}) == 0);
  const std::lock_guard lock(mutex_);
  collect();
  return idle && dirty_.empty();
}

std::string WriteTracker::take_loss() {
  const std::lock_guard lock(mutex_);
  // The disks' own counts are a second record: every sector in them has been traced before.
  std::vector<std::optional<std::uint64_t>> counts(queues_.size());
  std::transform(queues_.begin(), queues_.end(), counts.begin(),
                 [this](const Queue& queue) { return counted_sectors(queue); });
  if (!instance_.is_recording()) {
    doom("another program has turned our tracing off");
  }
  const CommandWatch::Verdict verdict = commands_.judge([this] { drain(); });
  if (const std::uint64_t lost = instance_.lost_records(); lost != lost_records_) {
    lose(fmt::format("the kernel dropped {} trace events", lost - std::exchange(lost_records_, lost)));
    // The counts mean nothing now, and the comparing that makes up for the loss finds any change.
    commands_.forget_counts();
  } else if (verdict.nvme_writer) {
    doom(fmt::format(
        "process {} has sent it a passthrough write, and the trace does not show which blocks that changed",
        *verdict.nvme_writer));
  } else if (verdict.may_have_written) {
    lose("a program has sent it a passthrough command that may write");
  }
  collect();
  for (std::size_t i = 0; i < queues_.size(); ++i) {
    if (Queue& queue = queues_[i]; counts[i] && *counts[i] - queue.counted_sectors > queue.traced_sectors) {
      lose(fmt::format("{} counts writes that were not traced", base_name(queue.directory)));
      queue.counted_sectors = counted_sectors(queue).value_or(0);
      queue.traced_sectors = 0;
    }
  }
  return std::exchange(loss_, "");
}

void WriteTracker::check_layout() {
  const bool moved = linear_pieces(directory_) != pieces_;
  const std::vector<Queue> now = moved ? std::vector<Queue>() : find_queues();
  const std::lock_guard lock(mutex_);
  if (moved) {
    doom("it was resized or moved");
  }
  for (const Queue& queue : now) {
    if (std::none_of(queues_.begin(), queues_.end(), [&](const Queue& known) {
          return known.number == queue.number && known.directory == queue.directory;
        })) {
      doom("it has a new path, " + base_name(queue.directory));
    }
  }
  collect();
}

}  // namespace nvmeext
