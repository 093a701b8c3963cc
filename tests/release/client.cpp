// A program that uses the C++ interface of version 1.0. The tests link it against a released library, and
// then run that binary with today's library. It prints what crosses the boundary in each direction.
#include <iostream>

#include <nvmeext/nvmeext.hpp>

namespace {

/// Implements an interface that the library calls.
class CountingTransport : public nvmeext::Transport {
 public:
  explicit CountingTransport(nvmeext::Controller inner) : inner_(std::move(inner)) {}

  nvmeext::Completion submit(const nvmeext::Command& command, std::span<std::uint8_t> data,
                             std::span<std::uint8_t> metadata) override {
    ++count;
    return inner_.transport().submit(command, data, metadata);
  }

  int count = 0;

 private:
  nvmeext::Controller inner_;
};

void inspect(const std::string& drive) {
  const auto transport = std::make_shared<CountingTransport>(nvmeext::open_controller(drive));
  const nvmeext::Controller controller(transport, "counted");
  std::cout << controller.name() << ' ' << controller.identity().mn << ' ' << (transport->count > 0) << '\n';
  nvmeext::ExtentWalk walk({drive});
  std::uint64_t block_count = 0;
  while (const auto extent = walk.next()) {
    block_count += extent->blocks;
  }
  std::cout << "mapped " << block_count * walk.report().plan.source.block_size << '\n';
}

void copy(const std::string& drive) {
  nvmeext::CloneOptions options;
  options.verify = true;
  options.on_plan = [](const nvmeext::Plan& plan) {
    std::cout << "plan " << plan.source.kind << ' ' << plan.source.size_bytes.value_or(0) << '\n';
  };
  const nvmeext::Report report = nvmeext::clone({drive}, {"copy.img"}, options);
  std::cout << "cloned " << report.bytes_written << ' ' << report.equal.value_or(false) << '\n';

  nvmeext::SnapshotOptions snapshot_options;
  snapshot_options.level = 0;
  const std::string id = nvmeext::snapshot({drive}, "disk.snap", snapshot_options).snapshot_id;
  const nvmeext::SnapshotInfo info = nvmeext::describe_snapshot("disk.snap");
  std::cout << "stored " << (info.id == id) << ' ' << (info.file_bytes > info.data_bytes) << '\n';
  nvmeext::restore({"disk.snap"}, {"restored.img"});
  std::cout << "restored " << nvmeext::verify({drive}, {"restored.img"}).equal.value_or(false) << '\n';
}

void fail(const std::string& drive, const std::string& destination, const nvmeext::CloneOptions& options) {
  try {
    nvmeext::clone({drive}, {destination}, options);
  } catch (const nvmeext::Error& error) {
    std::cout << "caught " << to_string(error.kind()) << '\n';
  }
}

}  // namespace

int main(int argc, char** argv) {
  try {
    const std::string drive = argc == 2 ? argv[1] : "";
    inspect(drive);
    copy(drive);
    nvmeext::CloneOptions options;
    fail(drive, "copy.img", options);
    options.on_progress = [](const nvmeext::Progress&) { return false; };
    fail(drive, "cancelled.img", options);
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
