// The released functions of copies and snapshots.
#include "operations/released.hpp"

#include <nvmeext/copy/copy.hpp>
#include <nvmeext/snapshot/snapshot.hpp>

#include "operations/run.hpp"

namespace nvmeext {

Report clone(const Endpoint& source, const Endpoint& destination, const CloneOptions& options) {
  return perform_clone(source, destination, widened(options));
}

Report restore(const Endpoint& snapshot, const Endpoint& destination, const CloneOptions& options) {
  return perform_restore(snapshot, destination, widened(options));
}

Report snapshot(const Endpoint& source, const std::string& file, const SnapshotOptions& options) {
  AnyOptions all = widened<WriteOptions>(options);
  all.parent = options.parent;
  all.level = options.level;
  all.threads = options.threads;
  return perform_snapshot(source, file, all);
}

Report verify(const Endpoint& source, const Endpoint& destination, const ReadOptions& options) {
  return perform_verify(source, destination, widened(options));
}

Report verify_snapshot(const Endpoint& snapshot, const std::optional<Endpoint>& destination,
                       const ReadOptions& options) {
  return perform_verify_snapshot(snapshot, destination, widened(options));
}

}  // namespace nvmeext
