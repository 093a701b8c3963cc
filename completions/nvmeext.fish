# Made from the command registry by the build target "manual".
function __nvmeext_devices
    for node in /dev/nvme* /dev/ng* /dev/disk/by-id/nvme-*
        test $node = /dev/nvme-fabrics; or echo $node
    end
end

function __nvmeext_is
    set -l words (commandline -opc)
    set -l command "$words[2]"
    test "$command" = vf; and set command (string trim "vf $words[3]")
    test "$command" = "$argv"
end

complete -c nvmeext -f
complete -c nvmeext -n '__nvmeext_is ' -a map -d 'Show which blocks hold data'
complete -c nvmeext -n '__nvmeext_is ' -a clone -d 'Copy the blocks that hold data, and zero the rest'
complete -c nvmeext -n '__nvmeext_is ' -a verify -d 'Compare a copy with its source, or check a snapshot'
complete -c nvmeext -n '__nvmeext_is ' -a snapshot -d 'Store the blocks that hold data in a compressed, checksummed file'
complete -c nvmeext -n '__nvmeext_is ' -a restore -d 'Write a snapshot to a drive or a file'
complete -c nvmeext -n '__nvmeext_is ' -a list-snapshots -d 'List the snapshots in a folder, oldest first'
complete -c nvmeext -n '__nvmeext_is ' -a prune -d 'Delete snapshots, and keep the others restorable'
complete -c nvmeext -n '__nvmeext_is ' -a list -d 'List the NVMe subsystems, controllers and namespaces'
complete -c nvmeext -n '__nvmeext_is ' -a info -d 'Say what a drive can do, or what a snapshot holds'
complete -c nvmeext -n '__nvmeext_is ' -a health -d 'Say whether drives are ok, worn or failing, and why'
complete -c nvmeext -n '__nvmeext_is ' -a scan -d 'Find bad blocks, and name the files that they belong to'
complete -c nvmeext -n '__nvmeext_is ' -a repair -d 'Rewrite bad blocks, from a backup where they are lost'
complete -c nvmeext -n '__nvmeext_is ' -a smart-log -d 'The SMART / Health Information log (02h)'
complete -c nvmeext -n '__nvmeext_is ' -a error-log -d 'The Error Information log (01h)'
complete -c nvmeext -n '__nvmeext_is ' -a self-test-log -d 'The results of self-tests (06h)'
complete -c nvmeext -n '__nvmeext_is ' -a device-self-test -d 'Start or abort a self-test, or show its progress'
complete -c nvmeext -n '__nvmeext_is ' -a id-ctrl -d 'Identify Controller (CNS 01h)'
complete -c nvmeext -n '__nvmeext_is ' -a nvm-id-ctrl -d 'The controllers NVM Command Set data (CNS 06h)'
complete -c nvmeext -n '__nvmeext_is ' -a id-ns -d 'Identify Namespace (CNS 00h, 11h)'
complete -c nvmeext -n '__nvmeext_is ' -a nvm-id-ns -d 'A namespaces NVM Command Set data (CNS 05h)'
complete -c nvmeext -n '__nvmeext_is ' -a cmdset-ind-id-ns -d 'A namespaces data for any command set (CNS 08h)'
complete -c nvmeext -n '__nvmeext_is ' -a ns-descs -d 'A namespaces identifiers (CNS 03h)'
complete -c nvmeext -n '__nvmeext_is ' -a id-ns-granularity -d 'The sizes that suit a new namespace (CNS 16h)'
complete -c nvmeext -n '__nvmeext_is ' -a list-ns -d 'List active or allocated namespaces (CNS 02h, 10h)'
complete -c nvmeext -n '__nvmeext_is ' -a list-ctrl -d 'List controllers (CNS 12h, 13h)'
complete -c nvmeext -n '__nvmeext_is ' -a decode -d 'Decode a saved Identify page or log, with no drive'
complete -c nvmeext -n '__nvmeext_is ' -a get-lba-status -d 'List allocated or possibly unrecoverable blocks'
complete -c nvmeext -n '__nvmeext_is ' -a lba-status-log -d 'Show where the drive recommends looking for bad blocks (log 0Eh)'
complete -c nvmeext -n '__nvmeext_is ' -a lba-status-interval -d 'Get or set how often the drive reports bad blocks (feature 15h)'
complete -c nvmeext -n '__nvmeext_is ' -a create-ns -d 'Create a namespace'
complete -c nvmeext -n '__nvmeext_is ' -a delete-ns -d 'Delete a namespace and its data'
complete -c nvmeext -n '__nvmeext_is ' -a attach-ns -d 'Attach a namespace to controllers'
complete -c nvmeext -n '__nvmeext_is ' -a detach-ns -d 'Detach a namespace from controllers, keeping its data'
complete -c nvmeext -n '__nvmeext_is ' -a primary-ctrl-caps -d 'The primary controllers resource pools (CNS 14h)'
complete -c nvmeext -n '__nvmeext_is ' -a list-secondary -d 'List the secondary controllers (CNS 15h)'
complete -c nvmeext -n '__nvmeext_is ' -a virt-mgmt -d 'Send one Virtualization Management command'
complete -c nvmeext -n '__nvmeext_is ' -a vf -d 'Virtual functions'
complete -c nvmeext -n '__nvmeext_is vf' -a list -d 'List the virtual functions, and what is left to assign'
complete -c nvmeext -n '__nvmeext_is vf' -a provision -d 'Bring a virtual function online, with resources and a namespace'
complete -c nvmeext -n '__nvmeext_is vf' -a release -d 'Take a virtual function offline, and free its resources'
complete -c nvmeext -n '__nvmeext_is map' -F -a '(__nvmeext_devices)'
complete -c nvmeext -n '__nvmeext_is map' -l extents -d 'List every extent'
complete -c nvmeext -n '__nvmeext_is map' -l namespace-id -s n -d 'The source namespace, if SRC is a controller' -x
complete -c nvmeext -n '__nvmeext_is map' -l from -d 'The format of SRC, which is never guessed' -x -a 'raw snapshot qcow2 vmdk vdi vhdx vpc qed qcow parallels dmg bochs cloop'
complete -c nvmeext -n '__nvmeext_is map' -l allocation -d 'How to find the blocks that hold data. With filesystem, free space counts as zeros. The methods are' -x -a 'auto lba-status extents scan filesystem'
complete -c nvmeext -n '__nvmeext_is map' -l map -d 'Read only the blocks in this map file, and treat the rest as zeros. It may be a ddrescue mapfile, a bmap file or the JSON of nvmeext map' -r -F
complete -c nvmeext -n '__nvmeext_is map' -l partition-map -d 'Use a map file for partition N only; may be repeated' -x
complete -c nvmeext -n '__nvmeext_is map' -l rate-limit -d 'Read at most this many bytes of the source each second' -x
complete -c nvmeext -n '__nvmeext_is map' -l queue-depth -d 'The number of requests in flight (default 16)' -x
complete -c nvmeext -n '__nvmeext_is map' -l request-size -d 'The size of each request, a power of two (default 1 MiB; fixed for streams and snapshots)' -x
complete -c nvmeext -n '__nvmeext_is map' -l progress -d 'How to show progress on standard error (default: a bar on a terminal, otherwise none)' -x -a 'bar json none'
complete -c nvmeext -n '__nvmeext_is map' -l output-format -s o -d 'How to print the result' -x -a 'normal json ddrescue bmap'
complete -c nvmeext -n '__nvmeext_is map' -l json -d 'Short for -o json'
complete -c nvmeext -n '__nvmeext_is map' -l help -s h -d 'Show how to use this command'
complete -c nvmeext -n '__nvmeext_is clone' -F -a '(__nvmeext_devices)'
complete -c nvmeext -n '__nvmeext_is clone' -F -a '(__nvmeext_devices)'
complete -c nvmeext -n '__nvmeext_is clone' -l namespace-id -s n -d 'The source namespace, if SRC is a controller' -x
complete -c nvmeext -n '__nvmeext_is clone' -l from -d 'The format of SRC, which is never guessed' -x -a 'raw snapshot qcow2 vmdk vdi vhdx vpc qed qcow parallels dmg bochs cloop'
complete -c nvmeext -n '__nvmeext_is clone' -l destination-namespace-id -s N -d 'The destination namespace, if DST is a controller' -x
complete -c nvmeext -n '__nvmeext_is clone' -l to -d 'The format of DST' -x -a 'raw qcow2 vmdk vdi vhdx vpc qed qcow parallels'
complete -c nvmeext -n '__nvmeext_is clone' -l yes -s y -d 'Overwrite the destination without asking'
complete -c nvmeext -n '__nvmeext_is clone' -l dry-run -d 'Show the plan, and change nothing'
complete -c nvmeext -n '__nvmeext_is clone' -l allocation -d 'How to find the blocks that hold data. With filesystem, free space counts as zeros. The methods are' -x -a 'auto lba-status extents scan filesystem'
complete -c nvmeext -n '__nvmeext_is clone' -l map -d 'Read only the blocks in this map file, and treat the rest as zeros. It may be a ddrescue mapfile, a bmap file or the JSON of nvmeext map' -r -F
complete -c nvmeext -n '__nvmeext_is clone' -l partition-map -d 'Use a map file for partition N only; may be repeated' -x
complete -c nvmeext -n '__nvmeext_is clone' -l verify -d 'Read the copy back, and compare it with the source'
complete -c nvmeext -n '__nvmeext_is clone' -l update -d 'Read both sides, and write only the blocks that differ'
complete -c nvmeext -n '__nvmeext_is clone' -l resume -d 'Save checkpoints in this file. If it already holds one, continue the copy from there' -r -F
complete -c nvmeext -n '__nvmeext_is clone' -l destination-is-zero -d 'Skip zeroing, because the destination already reads as zeros; a sample is still checked'
complete -c nvmeext -n '__nvmeext_is clone' -l sparse -d 'With always, leave every hole free that the destination can free. The default, auto, may fill holes under 16 KiB with zeros, which is faster. The choices are' -x -a 'auto always'
complete -c nvmeext -n '__nvmeext_is clone' -l zeroing -d 'The way of zeroing to try first. With written, every hole is filled with zeros. The ways are' -x -a 'deallocate write-zeroes written'
complete -c nvmeext -n '__nvmeext_is clone' -l fit -d 'Adapt the partition table to a destination of another size or sector size. No file system is resized'
complete -c nvmeext -n '__nvmeext_is clone' -l allow-block-size-change -d 'Allow a destination whose block size differs from the sources'
complete -c nvmeext -n '__nvmeext_is clone' -l drop-metadata -d 'Copy the data without its metadata and protection information'
complete -c nvmeext -n '__nvmeext_is clone' -l live -d 'Accept a source that is mounted read-write or otherwise changing. The copy may be inconsistent'
complete -c nvmeext -n '__nvmeext_is clone' -l consistent -d 'Copy a busy source, then freeze its file systems briefly to copy the last changes. The copy shows the source at one instant'
complete -c nvmeext -n '__nvmeext_is clone' -l cutover -d 'Copy a busy source, run CMD to stop its writers, then copy the last changes' -x
complete -c nvmeext -n '__nvmeext_is clone' -l standby -d 'With --consistent or --cutover, keep the copy up to date, and pause for the final round only after SIGUSR1'
complete -c nvmeext -n '__nvmeext_is clone' -l max-pause -d 'With --consistent or --cutover, the longest pause to aim for, such as 500ms (default 1s)' -x
complete -c nvmeext -n '__nvmeext_is clone' -l salvage -d 'Continue past unreadable blocks. They are listed and become zeros, and the exit code is 6'
complete -c nvmeext -n '__nvmeext_is clone' -l salvage-map -d 'With --salvage, also list the unreadable blocks in this ddrescue mapfile' -r -F
complete -c nvmeext -n '__nvmeext_is clone' -l rate-limit -d 'Read at most this many bytes of the source each second' -x
complete -c nvmeext -n '__nvmeext_is clone' -l queue-depth -d 'The number of requests in flight (default 16)' -x
complete -c nvmeext -n '__nvmeext_is clone' -l request-size -d 'The size of each request, a power of two (default 1 MiB; fixed for streams and snapshots)' -x
complete -c nvmeext -n '__nvmeext_is clone' -l progress -d 'How to show progress on standard error (default: a bar on a terminal, otherwise none)' -x -a 'bar json none'
complete -c nvmeext -n '__nvmeext_is clone' -l output-format -s o -d 'How to print the result' -x -a 'normal json'
complete -c nvmeext -n '__nvmeext_is clone' -l json -d 'Short for -o json'
complete -c nvmeext -n '__nvmeext_is clone' -l help -s h -d 'Show how to use this command'
complete -c nvmeext -n '__nvmeext_is verify' -F -a '(__nvmeext_devices)'
complete -c nvmeext -n '__nvmeext_is verify' -F -a '(__nvmeext_devices)'
complete -c nvmeext -n '__nvmeext_is verify' -l snapshot -d 'The snapshot to check, or - for standard input' -r -F
complete -c nvmeext -n '__nvmeext_is verify' -l parent -d 'The path of the snapshots parent, if the parent has moved' -r -F
complete -c nvmeext -n '__nvmeext_is verify' -l namespace-id -s n -d 'The source namespace, if SRC is a controller' -x
complete -c nvmeext -n '__nvmeext_is verify' -l from -d 'The format of SRC, which is never guessed' -x -a 'raw snapshot qcow2 vmdk vdi vhdx vpc qed qcow parallels dmg bochs cloop'
complete -c nvmeext -n '__nvmeext_is verify' -l destination-namespace-id -s N -d 'The destination namespace, if DST is a controller' -x
complete -c nvmeext -n '__nvmeext_is verify' -l to -d 'The format of DST' -x -a 'raw qcow2 vmdk vdi vhdx vpc qed qcow parallels'
complete -c nvmeext -n '__nvmeext_is verify' -l allocation -d 'How to find the blocks that hold data. With filesystem, free space counts as zeros. The methods are' -x -a 'auto lba-status extents scan filesystem'
complete -c nvmeext -n '__nvmeext_is verify' -l map -d 'Read only the blocks in this map file, and treat the rest as zeros. It may be a ddrescue mapfile, a bmap file or the JSON of nvmeext map' -r -F
complete -c nvmeext -n '__nvmeext_is verify' -l partition-map -d 'Use a map file for partition N only; may be repeated' -x
complete -c nvmeext -n '__nvmeext_is verify' -l fit -d 'Adapt the partition table to a destination of another size or sector size. No file system is resized'
complete -c nvmeext -n '__nvmeext_is verify' -l rate-limit -d 'Read at most this many bytes of the source each second' -x
complete -c nvmeext -n '__nvmeext_is verify' -l queue-depth -d 'The number of requests in flight (default 16)' -x
complete -c nvmeext -n '__nvmeext_is verify' -l request-size -d 'The size of each request, a power of two (default 1 MiB; fixed for streams and snapshots)' -x
complete -c nvmeext -n '__nvmeext_is verify' -l progress -d 'How to show progress on standard error (default: a bar on a terminal, otherwise none)' -x -a 'bar json none'
complete -c nvmeext -n '__nvmeext_is verify' -l output-format -s o -d 'How to print the result' -x -a 'normal json'
complete -c nvmeext -n '__nvmeext_is verify' -l json -d 'Short for -o json'
complete -c nvmeext -n '__nvmeext_is verify' -l help -s h -d 'Show how to use this command'
complete -c nvmeext -n '__nvmeext_is snapshot' -F -a '(__nvmeext_devices)'
complete -c nvmeext -n '__nvmeext_is snapshot' -F
complete -c nvmeext -n '__nvmeext_is snapshot' -l namespace-id -s n -d 'The source namespace, if SRC is a controller' -x
complete -c nvmeext -n '__nvmeext_is snapshot' -l from -d 'The format of SRC, which is never guessed' -x -a 'raw snapshot qcow2 vmdk vdi vhdx vpc qed qcow parallels dmg bochs cloop'
complete -c nvmeext -n '__nvmeext_is snapshot' -l yes -s y -d 'Overwrite the destination without asking'
complete -c nvmeext -n '__nvmeext_is snapshot' -l dry-run -d 'Show the plan, and change nothing'
complete -c nvmeext -n '__nvmeext_is snapshot' -l parent -d 'Store only what has changed since this snapshot' -r -F
complete -c nvmeext -n '__nvmeext_is snapshot' -l level -d 'The zstd compression level, from 1 to 19 (default 3); 0 turns compression off' -x
complete -c nvmeext -n '__nvmeext_is snapshot' -l threads -d 'The number of compression threads (default: one for each processor, up to 16)' -x
complete -c nvmeext -n '__nvmeext_is snapshot' -l allocation -d 'How to find the blocks that hold data. With filesystem, free space counts as zeros. The methods are' -x -a 'auto lba-status extents scan filesystem'
complete -c nvmeext -n '__nvmeext_is snapshot' -l map -d 'Read only the blocks in this map file, and treat the rest as zeros. It may be a ddrescue mapfile, a bmap file or the JSON of nvmeext map' -r -F
complete -c nvmeext -n '__nvmeext_is snapshot' -l partition-map -d 'Use a map file for partition N only; may be repeated' -x
complete -c nvmeext -n '__nvmeext_is snapshot' -l live -d 'Accept a source that is mounted read-write or otherwise changing. The copy may be inconsistent'
complete -c nvmeext -n '__nvmeext_is snapshot' -l consistent -d 'Copy a busy source, then freeze its file systems briefly to copy the last changes. The copy shows the source at one instant'
complete -c nvmeext -n '__nvmeext_is snapshot' -l cutover -d 'Copy a busy source, run CMD to stop its writers, then copy the last changes' -x
complete -c nvmeext -n '__nvmeext_is snapshot' -l standby -d 'With --consistent or --cutover, keep the copy up to date, and pause for the final round only after SIGUSR1'
complete -c nvmeext -n '__nvmeext_is snapshot' -l max-pause -d 'With --consistent or --cutover, the longest pause to aim for, such as 500ms (default 1s)' -x
complete -c nvmeext -n '__nvmeext_is snapshot' -l salvage -d 'Continue past unreadable blocks. They are listed and become zeros, and the exit code is 6'
complete -c nvmeext -n '__nvmeext_is snapshot' -l salvage-map -d 'With --salvage, also list the unreadable blocks in this ddrescue mapfile' -r -F
complete -c nvmeext -n '__nvmeext_is snapshot' -l rate-limit -d 'Read at most this many bytes of the source each second' -x
complete -c nvmeext -n '__nvmeext_is snapshot' -l queue-depth -d 'The number of requests in flight (default 16)' -x
complete -c nvmeext -n '__nvmeext_is snapshot' -l request-size -d 'The size of each request, a power of two (default 1 MiB; fixed for streams and snapshots)' -x
complete -c nvmeext -n '__nvmeext_is snapshot' -l progress -d 'How to show progress on standard error (default: a bar on a terminal, otherwise none)' -x -a 'bar json none'
complete -c nvmeext -n '__nvmeext_is snapshot' -l output-format -s o -d 'How to print the result' -x -a 'normal json'
complete -c nvmeext -n '__nvmeext_is snapshot' -l json -d 'Short for -o json'
complete -c nvmeext -n '__nvmeext_is snapshot' -l help -s h -d 'Show how to use this command'
complete -c nvmeext -n '__nvmeext_is restore' -F
complete -c nvmeext -n '__nvmeext_is restore' -F -a '(__nvmeext_devices)'
complete -c nvmeext -n '__nvmeext_is restore' -l parent -d 'The path of the snapshots parent, if the parent has moved' -r -F
complete -c nvmeext -n '__nvmeext_is restore' -l destination-namespace-id -s N -d 'The destination namespace, if DST is a controller' -x
complete -c nvmeext -n '__nvmeext_is restore' -l to -d 'The format of DST' -x -a 'raw qcow2 vmdk vdi vhdx vpc qed qcow parallels'
complete -c nvmeext -n '__nvmeext_is restore' -l yes -s y -d 'Overwrite the destination without asking'
complete -c nvmeext -n '__nvmeext_is restore' -l dry-run -d 'Show the plan, and change nothing'
complete -c nvmeext -n '__nvmeext_is restore' -l verify -d 'Read the copy back, and compare it with the source'
complete -c nvmeext -n '__nvmeext_is restore' -l update -d 'Read both sides, and write only the blocks that differ'
complete -c nvmeext -n '__nvmeext_is restore' -l resume -d 'Save checkpoints in this file. If it already holds one, continue the copy from there' -r -F
complete -c nvmeext -n '__nvmeext_is restore' -l destination-is-zero -d 'Skip zeroing, because the destination already reads as zeros; a sample is still checked'
complete -c nvmeext -n '__nvmeext_is restore' -l sparse -d 'With always, leave every hole free that the destination can free. The default, auto, may fill holes under 16 KiB with zeros, which is faster. The choices are' -x -a 'auto always'
complete -c nvmeext -n '__nvmeext_is restore' -l zeroing -d 'The way of zeroing to try first. With written, every hole is filled with zeros. The ways are' -x -a 'deallocate write-zeroes written'
complete -c nvmeext -n '__nvmeext_is restore' -l fit -d 'Adapt the partition table to a destination of another size or sector size. No file system is resized'
complete -c nvmeext -n '__nvmeext_is restore' -l allow-block-size-change -d 'Allow a destination whose block size differs from the sources'
complete -c nvmeext -n '__nvmeext_is restore' -l drop-metadata -d 'Copy the data without its metadata and protection information'
complete -c nvmeext -n '__nvmeext_is restore' -l rate-limit -d 'Read at most this many bytes of the source each second' -x
complete -c nvmeext -n '__nvmeext_is restore' -l queue-depth -d 'The number of requests in flight (default 16)' -x
complete -c nvmeext -n '__nvmeext_is restore' -l request-size -d 'The size of each request, a power of two (default 1 MiB; fixed for streams and snapshots)' -x
complete -c nvmeext -n '__nvmeext_is restore' -l progress -d 'How to show progress on standard error (default: a bar on a terminal, otherwise none)' -x -a 'bar json none'
complete -c nvmeext -n '__nvmeext_is restore' -l output-format -s o -d 'How to print the result' -x -a 'normal json'
complete -c nvmeext -n '__nvmeext_is restore' -l json -d 'Short for -o json'
complete -c nvmeext -n '__nvmeext_is restore' -l help -s h -d 'Show how to use this command'
complete -c nvmeext -n '__nvmeext_is list-snapshots' -F
complete -c nvmeext -n '__nvmeext_is list-snapshots' -l output-format -s o -d 'How to print the result' -x -a 'normal json'
complete -c nvmeext -n '__nvmeext_is list-snapshots' -l json -d 'Short for -o json'
complete -c nvmeext -n '__nvmeext_is list-snapshots' -l help -s h -d 'Show how to use this command'
complete -c nvmeext -n '__nvmeext_is prune' -F
complete -c nvmeext -n '__nvmeext_is prune' -l keep-last -d 'Keep the N newest snapshots' -x
complete -c nvmeext -n '__nvmeext_is prune' -l keep-hourly -d 'Keep the newest snapshot of each of the last N hours that have one' -x
complete -c nvmeext -n '__nvmeext_is prune' -l keep-daily -d 'Keep the newest snapshot of each of the last N days that have one' -x
complete -c nvmeext -n '__nvmeext_is prune' -l keep-weekly -d 'Keep the newest snapshot of each of the last N weeks that have one' -x
complete -c nvmeext -n '__nvmeext_is prune' -l keep-monthly -d 'Keep the newest snapshot of each of the last N months that have one' -x
complete -c nvmeext -n '__nvmeext_is prune' -l dry-run -d 'Show the plan, and change nothing'
complete -c nvmeext -n '__nvmeext_is prune' -l yes -s y -d 'Go ahead without asking'
complete -c nvmeext -n '__nvmeext_is prune' -l progress -d 'How to show progress on standard error (default: a bar on a terminal, otherwise none)' -x -a 'bar json none'
complete -c nvmeext -n '__nvmeext_is prune' -l output-format -s o -d 'How to print the result' -x -a 'normal json'
complete -c nvmeext -n '__nvmeext_is prune' -l json -d 'Short for -o json'
complete -c nvmeext -n '__nvmeext_is prune' -l help -s h -d 'Show how to use this command'
complete -c nvmeext -n '__nvmeext_is list' -l output-format -s o -d 'How to print the result' -x -a 'normal json'
complete -c nvmeext -n '__nvmeext_is list' -l json -d 'Short for -o json'
complete -c nvmeext -n '__nvmeext_is list' -l help -s h -d 'Show how to use this command'
complete -c nvmeext -n '__nvmeext_is info' -F -a '(__nvmeext_devices)'
complete -c nvmeext -n '__nvmeext_is info' -l namespace-id -s n -d 'The namespace (default: the one that DEV names)' -x
complete -c nvmeext -n '__nvmeext_is info' -l output-format -s o -d 'How to print the result' -x -a 'normal json'
complete -c nvmeext -n '__nvmeext_is info' -l json -d 'Short for -o json'
complete -c nvmeext -n '__nvmeext_is info' -l help -s h -d 'Show how to use this command'
complete -c nvmeext -n '__nvmeext_is health' -a '(__nvmeext_devices)'
complete -c nvmeext -n '__nvmeext_is health' -l accept-media-errors -d 'Warn only of a drive that has had more than N media errors' -x
complete -c nvmeext -n '__nvmeext_is health' -l output-format -s o -d 'How to print the result' -x -a 'normal json'
complete -c nvmeext -n '__nvmeext_is health' -l json -d 'Short for -o json'
complete -c nvmeext -n '__nvmeext_is health' -l help -s h -d 'Show how to use this command'
complete -c nvmeext -n '__nvmeext_is scan' -F -a '(__nvmeext_devices)'
complete -c nvmeext -n '__nvmeext_is scan' -l namespace-id -s n -d 'The source namespace, if SRC is a controller' -x
complete -c nvmeext -n '__nvmeext_is scan' -l from -d 'The format of SRC, which is never guessed' -x -a 'raw snapshot qcow2 vmdk vdi vhdx vpc qed qcow parallels dmg bochs cloop'
complete -c nvmeext -n '__nvmeext_is scan' -l allocation -d 'How to find the blocks that hold data. With filesystem, free space counts as zeros. The methods are' -x -a 'auto lba-status extents scan filesystem'
complete -c nvmeext -n '__nvmeext_is scan' -l map -d 'Read only the blocks in this map file, and treat the rest as zeros. It may be a ddrescue mapfile, a bmap file or the JSON of nvmeext map' -r -F
complete -c nvmeext -n '__nvmeext_is scan' -l partition-map -d 'Use a map file for partition N only; may be repeated' -x
complete -c nvmeext -n '__nvmeext_is scan' -l rate-limit -d 'Read at most this many bytes of the source each second' -x
complete -c nvmeext -n '__nvmeext_is scan' -l queue-depth -d 'The number of requests in flight (default 16)' -x
complete -c nvmeext -n '__nvmeext_is scan' -l request-size -d 'The size of each request, a power of two (default 1 MiB; fixed for streams and snapshots)' -x
complete -c nvmeext -n '__nvmeext_is scan' -l progress -d 'How to show progress on standard error (default: a bar on a terminal, otherwise none)' -x -a 'bar json none'
complete -c nvmeext -n '__nvmeext_is scan' -l output-format -s o -d 'How to print the result' -x -a 'normal json ddrescue'
complete -c nvmeext -n '__nvmeext_is scan' -l json -d 'Short for -o json'
complete -c nvmeext -n '__nvmeext_is scan' -l help -s h -d 'Show how to use this command'
complete -c nvmeext -n '__nvmeext_is repair' -F -a '(__nvmeext_devices)'
complete -c nvmeext -n '__nvmeext_is repair' -F -a '(__nvmeext_devices)'
complete -c nvmeext -n '__nvmeext_is repair' -l accept-older -d 'Take the backups block even where it may be out of date; the damage then shows no error'
complete -c nvmeext -n '__nvmeext_is repair' -l salvage-map -d 'DST is a rescued copy: fill the blocks that this ddrescue mapfile lists as lost, and scan nothing' -r -F
complete -c nvmeext -n '__nvmeext_is repair' -l from -d 'The format of BACKUP' -x -a 'raw snapshot qcow2 vmdk vdi vhdx vpc qed qcow parallels dmg bochs cloop'
complete -c nvmeext -n '__nvmeext_is repair' -l to -d 'The format of DST' -x -a 'raw qcow2 vmdk vdi vhdx vpc qed qcow parallels'
complete -c nvmeext -n '__nvmeext_is repair' -l parent -d 'The parent of BACKUP, if that snapshot has moved' -r -F
complete -c nvmeext -n '__nvmeext_is repair' -l namespace-id -s n -d 'The backups namespace, if BACKUP is a controller' -x
complete -c nvmeext -n '__nvmeext_is repair' -l destination-namespace-id -s N -d 'The namespace to repair, if DST is a controller' -x
complete -c nvmeext -n '__nvmeext_is repair' -l rate-limit -d 'Scan at most this much in a second' -x
complete -c nvmeext -n '__nvmeext_is repair' -l yes -s y -d 'Go ahead without asking'
complete -c nvmeext -n '__nvmeext_is repair' -l dry-run -d 'Show the plan, and change nothing'
complete -c nvmeext -n '__nvmeext_is repair' -l progress -d 'How to show progress on standard error (default: a bar on a terminal, otherwise none)' -x -a 'bar json none'
complete -c nvmeext -n '__nvmeext_is repair' -l output-format -s o -d 'How to print the result' -x -a 'normal json'
complete -c nvmeext -n '__nvmeext_is repair' -l json -d 'Short for -o json'
complete -c nvmeext -n '__nvmeext_is repair' -l help -s h -d 'Show how to use this command'
complete -c nvmeext -n '__nvmeext_is smart-log' -a '(__nvmeext_devices)'
complete -c nvmeext -n '__nvmeext_is smart-log' -l namespace-id -s n -d 'One namespaces log, if the drive keeps one (default: the controllers)' -x
complete -c nvmeext -n '__nvmeext_is smart-log' -l timeout -s t -d 'The time limit for each NVMe command. If a command exceeds it, Linux resets the controller' -x
complete -c nvmeext -n '__nvmeext_is smart-log' -l output-format -s o -d 'How to print the result' -x -a 'normal json binary'
complete -c nvmeext -n '__nvmeext_is smart-log' -l json -d 'Short for -o json'
complete -c nvmeext -n '__nvmeext_is smart-log' -l help -s h -d 'Show how to use this command'
complete -c nvmeext -n '__nvmeext_is error-log' -a '(__nvmeext_devices)'
complete -c nvmeext -n '__nvmeext_is error-log' -l log-entries -s e -d 'Show only the newest N entries (at most 64)' -x
complete -c nvmeext -n '__nvmeext_is error-log' -l timeout -s t -d 'The time limit for each NVMe command. If a command exceeds it, Linux resets the controller' -x
complete -c nvmeext -n '__nvmeext_is error-log' -l output-format -s o -d 'How to print the result' -x -a 'normal json binary'
complete -c nvmeext -n '__nvmeext_is error-log' -l json -d 'Short for -o json'
complete -c nvmeext -n '__nvmeext_is error-log' -l help -s h -d 'Show how to use this command'
complete -c nvmeext -n '__nvmeext_is self-test-log' -a '(__nvmeext_devices)'
complete -c nvmeext -n '__nvmeext_is self-test-log' -l dst-entries -s e -d 'Show only the newest N results' -x
complete -c nvmeext -n '__nvmeext_is self-test-log' -l timeout -s t -d 'The time limit for each NVMe command. If a command exceeds it, Linux resets the controller' -x
complete -c nvmeext -n '__nvmeext_is self-test-log' -l output-format -s o -d 'How to print the result' -x -a 'normal json binary'
complete -c nvmeext -n '__nvmeext_is self-test-log' -l json -d 'Short for -o json'
complete -c nvmeext -n '__nvmeext_is self-test-log' -l help -s h -d 'Show how to use this command'
complete -c nvmeext -n '__nvmeext_is device-self-test' -a '(__nvmeext_devices)'
complete -c nvmeext -n '__nvmeext_is device-self-test' -l self-test-code -s s -d 'status (0), short (1), extended (2), refresh (3), vendor (0xe) or abort (0xf)' -x
complete -c nvmeext -n '__nvmeext_is device-self-test' -l namespace-id -s n -d 'The namespace to test; 0 tests only the controller (default: all)' -x
complete -c nvmeext -n '__nvmeext_is device-self-test' -l wait -s w -d 'Return when the test has ended'
complete -c nvmeext -n '__nvmeext_is device-self-test' -l timeout -s t -d 'The time limit for each NVMe command. If a command exceeds it, Linux resets the controller' -x
complete -c nvmeext -n '__nvmeext_is device-self-test' -l output-format -s o -d 'How to print the result' -x -a 'normal json'
complete -c nvmeext -n '__nvmeext_is device-self-test' -l json -d 'Short for -o json'
complete -c nvmeext -n '__nvmeext_is device-self-test' -l help -s h -d 'Show how to use this command'
complete -c nvmeext -n '__nvmeext_is id-ctrl' -a '(__nvmeext_devices)'
complete -c nvmeext -n '__nvmeext_is id-ctrl' -l vendor-specific -s V -d 'Show the vendors own bytes too'
complete -c nvmeext -n '__nvmeext_is id-ctrl' -l timeout -s t -d 'The time limit for each NVMe command. If a command exceeds it, Linux resets the controller' -x
complete -c nvmeext -n '__nvmeext_is id-ctrl' -l output-format -s o -d 'How to print the result' -x -a 'normal json binary'
complete -c nvmeext -n '__nvmeext_is id-ctrl' -l json -d 'Short for -o json'
complete -c nvmeext -n '__nvmeext_is id-ctrl' -l help -s h -d 'Show how to use this command'
complete -c nvmeext -n '__nvmeext_is nvm-id-ctrl' -a '(__nvmeext_devices)'
complete -c nvmeext -n '__nvmeext_is nvm-id-ctrl' -l timeout -s t -d 'The time limit for each NVMe command. If a command exceeds it, Linux resets the controller' -x
complete -c nvmeext -n '__nvmeext_is nvm-id-ctrl' -l output-format -s o -d 'How to print the result' -x -a 'normal json binary'
complete -c nvmeext -n '__nvmeext_is nvm-id-ctrl' -l json -d 'Short for -o json'
complete -c nvmeext -n '__nvmeext_is nvm-id-ctrl' -l help -s h -d 'Show how to use this command'
complete -c nvmeext -n '__nvmeext_is id-ns' -a '(__nvmeext_devices)'
complete -c nvmeext -n '__nvmeext_is id-ns' -l namespace-id -s n -d 'The namespace (default: the one that DEV names)' -x
complete -c nvmeext -n '__nvmeext_is id-ns' -l allocated -d 'Ask for CNS 11h, which works for a detached namespace too'
complete -c nvmeext -n '__nvmeext_is id-ns' -l vendor-specific -s V -d 'Show the vendors own bytes too'
complete -c nvmeext -n '__nvmeext_is id-ns' -l timeout -s t -d 'The time limit for each NVMe command. If a command exceeds it, Linux resets the controller' -x
complete -c nvmeext -n '__nvmeext_is id-ns' -l output-format -s o -d 'How to print the result' -x -a 'normal json binary'
complete -c nvmeext -n '__nvmeext_is id-ns' -l json -d 'Short for -o json'
complete -c nvmeext -n '__nvmeext_is id-ns' -l help -s h -d 'Show how to use this command'
complete -c nvmeext -n '__nvmeext_is nvm-id-ns' -a '(__nvmeext_devices)'
complete -c nvmeext -n '__nvmeext_is nvm-id-ns' -l namespace-id -s n -d 'The namespace (default: the one that DEV names)' -x
complete -c nvmeext -n '__nvmeext_is nvm-id-ns' -l timeout -s t -d 'The time limit for each NVMe command. If a command exceeds it, Linux resets the controller' -x
complete -c nvmeext -n '__nvmeext_is nvm-id-ns' -l output-format -s o -d 'How to print the result' -x -a 'normal json binary'
complete -c nvmeext -n '__nvmeext_is nvm-id-ns' -l json -d 'Short for -o json'
complete -c nvmeext -n '__nvmeext_is nvm-id-ns' -l help -s h -d 'Show how to use this command'
complete -c nvmeext -n '__nvmeext_is cmdset-ind-id-ns' -a '(__nvmeext_devices)'
complete -c nvmeext -n '__nvmeext_is cmdset-ind-id-ns' -l namespace-id -s n -d 'The namespace (default: the one that DEV names)' -x
complete -c nvmeext -n '__nvmeext_is cmdset-ind-id-ns' -l timeout -s t -d 'The time limit for each NVMe command. If a command exceeds it, Linux resets the controller' -x
complete -c nvmeext -n '__nvmeext_is cmdset-ind-id-ns' -l output-format -s o -d 'How to print the result' -x -a 'normal json binary'
complete -c nvmeext -n '__nvmeext_is cmdset-ind-id-ns' -l json -d 'Short for -o json'
complete -c nvmeext -n '__nvmeext_is cmdset-ind-id-ns' -l help -s h -d 'Show how to use this command'
complete -c nvmeext -n '__nvmeext_is ns-descs' -a '(__nvmeext_devices)'
complete -c nvmeext -n '__nvmeext_is ns-descs' -l namespace-id -s n -d 'The namespace (default: the one that DEV names)' -x
complete -c nvmeext -n '__nvmeext_is ns-descs' -l timeout -s t -d 'The time limit for each NVMe command. If a command exceeds it, Linux resets the controller' -x
complete -c nvmeext -n '__nvmeext_is ns-descs' -l output-format -s o -d 'How to print the result' -x -a 'normal json binary'
complete -c nvmeext -n '__nvmeext_is ns-descs' -l json -d 'Short for -o json'
complete -c nvmeext -n '__nvmeext_is ns-descs' -l help -s h -d 'Show how to use this command'
complete -c nvmeext -n '__nvmeext_is id-ns-granularity' -a '(__nvmeext_devices)'
complete -c nvmeext -n '__nvmeext_is id-ns-granularity' -l timeout -s t -d 'The time limit for each NVMe command. If a command exceeds it, Linux resets the controller' -x
complete -c nvmeext -n '__nvmeext_is id-ns-granularity' -l output-format -s o -d 'How to print the result' -x -a 'normal json binary'
complete -c nvmeext -n '__nvmeext_is id-ns-granularity' -l json -d 'Short for -o json'
complete -c nvmeext -n '__nvmeext_is id-ns-granularity' -l help -s h -d 'Show how to use this command'
complete -c nvmeext -n '__nvmeext_is list-ns' -a '(__nvmeext_devices)'
complete -c nvmeext -n '__nvmeext_is list-ns' -l namespace-id -s n -d 'Start the list at this ID' -x
complete -c nvmeext -n '__nvmeext_is list-ns' -l all -s a -d 'Include namespaces that are not attached to this controller'
complete -c nvmeext -n '__nvmeext_is list-ns' -l timeout -s t -d 'The time limit for each NVMe command. If a command exceeds it, Linux resets the controller' -x
complete -c nvmeext -n '__nvmeext_is list-ns' -l output-format -s o -d 'How to print the result' -x -a 'normal json binary'
complete -c nvmeext -n '__nvmeext_is list-ns' -l json -d 'Short for -o json'
complete -c nvmeext -n '__nvmeext_is list-ns' -l help -s h -d 'Show how to use this command'
complete -c nvmeext -n '__nvmeext_is list-ctrl' -a '(__nvmeext_devices)'
complete -c nvmeext -n '__nvmeext_is list-ctrl' -l namespace-id -s n -d 'List only the controllers that this namespace is attached to' -x
complete -c nvmeext -n '__nvmeext_is list-ctrl' -l cntid -s c -d 'Start the list at this ID' -x
complete -c nvmeext -n '__nvmeext_is list-ctrl' -l timeout -s t -d 'The time limit for each NVMe command. If a command exceeds it, Linux resets the controller' -x
complete -c nvmeext -n '__nvmeext_is list-ctrl' -l output-format -s o -d 'How to print the result' -x -a 'normal json binary'
complete -c nvmeext -n '__nvmeext_is list-ctrl' -l json -d 'Short for -o json'
complete -c nvmeext -n '__nvmeext_is list-ctrl' -l help -s h -d 'Show how to use this command'
complete -c nvmeext -n '__nvmeext_is decode' -a 'id-ctrl nvm-id-ctrl id-ns nvm-id-ns cmdset-ind-id-ns ns-descs id-ns-granularity list-ns list-ctrl primary-ctrl-caps list-secondary smart-log error-log self-test-log'
complete -c nvmeext -n '__nvmeext_is decode' -F
complete -c nvmeext -n '__nvmeext_is decode' -l output-format -s o -d 'How to print the result' -x -a 'normal json binary'
complete -c nvmeext -n '__nvmeext_is decode' -l json -d 'Short for -o json'
complete -c nvmeext -n '__nvmeext_is decode' -l help -s h -d 'Show how to use this command'
complete -c nvmeext -n '__nvmeext_is get-lba-status' -a '(__nvmeext_devices)'
complete -c nvmeext -n '__nvmeext_is get-lba-status' -l action -s a -d 'What to list: 0x02 or allocated for the blocks that hold data; 0x10 or scan for the bad blocks that a scan finds; 0x11 or tracked for the bad blocks that the drive already knows' -x
complete -c nvmeext -n '__nvmeext_is get-lba-status' -l namespace-id -s n -d 'The namespace (default: the one that DEV names)' -x
complete -c nvmeext -n '__nvmeext_is get-lba-status' -l start-lba -s s -d 'The first block (default 0)' -x
complete -c nvmeext -n '__nvmeext_is get-lba-status' -l range-len -s l -d 'The number of blocks, which may be above 65,535 (default: to the end)' -x
complete -c nvmeext -n '__nvmeext_is get-lba-status' -l max-dw -s m -d 'The size of each reply in dwords, minus one (MNDW). Smaller replies take more commands, but give the same list' -x
complete -c nvmeext -n '__nvmeext_is get-lba-status' -l progress -d 'How to show progress on standard error (default: a bar on a terminal, otherwise none)' -x -a 'bar json none'
complete -c nvmeext -n '__nvmeext_is get-lba-status' -l timeout -s t -d 'The time limit for each NVMe command. If a command exceeds it, Linux resets the controller' -x
complete -c nvmeext -n '__nvmeext_is get-lba-status' -l output-format -s o -d 'How to print the result' -x -a 'normal json'
complete -c nvmeext -n '__nvmeext_is get-lba-status' -l json -d 'Short for -o json'
complete -c nvmeext -n '__nvmeext_is get-lba-status' -l help -s h -d 'Show how to use this command'
complete -c nvmeext -n '__nvmeext_is lba-status-log' -a '(__nvmeext_devices)'
complete -c nvmeext -n '__nvmeext_is lba-status-log' -l follow -d 'Send the Get LBA Status commands that the log recommends'
complete -c nvmeext -n '__nvmeext_is lba-status-log' -l wait -d 'Poll until the drive reports blocks at risk'
complete -c nvmeext -n '__nvmeext_is lba-status-log' -l rae -s r -d 'Keep the notice pending. The drive then leaves the log unchanged until it is read without --rae'
complete -c nvmeext -n '__nvmeext_is lba-status-log' -l acknowledge -d 'Clear the notice, which is the default'
complete -c nvmeext -n '__nvmeext_is lba-status-log' -l progress -d 'How to show progress on standard error (default: a bar on a terminal, otherwise none)' -x -a 'bar json none'
complete -c nvmeext -n '__nvmeext_is lba-status-log' -l timeout -s t -d 'The time limit for each NVMe command. If a command exceeds it, Linux resets the controller' -x
complete -c nvmeext -n '__nvmeext_is lba-status-log' -l output-format -s o -d 'How to print the result' -x -a 'normal json'
complete -c nvmeext -n '__nvmeext_is lba-status-log' -l json -d 'Short for -o json'
complete -c nvmeext -n '__nvmeext_is lba-status-log' -l help -s h -d 'Show how to use this command'
complete -c nvmeext -n '__nvmeext_is lba-status-interval' -a '(__nvmeext_devices)'
complete -c nvmeext -n '__nvmeext_is lba-status-interval' -l lsiri -d 'Set the report interval' -x
complete -c nvmeext -n '__nvmeext_is lba-status-interval' -l lsipi -d 'Send this poll interval. A host cannot change LSIPI, so expect the drive to keep its own value' -x
complete -c nvmeext -n '__nvmeext_is lba-status-interval' -l save -s s -d 'Keep the values across resets'
complete -c nvmeext -n '__nvmeext_is lba-status-interval' -l output-format -s o -d 'How to print the result' -x -a 'normal json'
complete -c nvmeext -n '__nvmeext_is lba-status-interval' -l json -d 'Short for -o json'
complete -c nvmeext -n '__nvmeext_is lba-status-interval' -l help -s h -d 'Show how to use this command'
complete -c nvmeext -n '__nvmeext_is create-ns' -a '(__nvmeext_devices)'
complete -c nvmeext -n '__nvmeext_is create-ns' -l size -d 'The size, such as 100GB or 1TiB' -x
complete -c nvmeext -n '__nvmeext_is create-ns' -l like -d 'Use the size and format of this drive, file or snapshot, unless other options give them' -r -F -a '(__nvmeext_devices)'
complete -c nvmeext -n '__nvmeext_is create-ns' -l block-size -s b -d 'Data bytes in a block' -x
complete -c nvmeext -n '__nvmeext_is create-ns' -l metadata-size -d 'Metadata bytes in a block (default 0)' -x
complete -c nvmeext -n '__nvmeext_is create-ns' -l attach -d 'Attach the namespace to this controller, and wait for its device node'
complete -c nvmeext -n '__nvmeext_is create-ns' -l nsze -s s -d 'The exact size in blocks' -x
complete -c nvmeext -n '__nvmeext_is create-ns' -l ncap -s c -d 'The capacity in blocks, for thin provisioning (default: the size)' -x
complete -c nvmeext -n '__nvmeext_is create-ns' -l flbas -s f -d 'Choose the format by its FLBAS field instead of by block size' -x
complete -c nvmeext -n '__nvmeext_is create-ns' -l dps -s d -d 'The data protection settings' -x
complete -c nvmeext -n '__nvmeext_is create-ns' -l nmic -s m -d '1 lets several controllers share the namespace' -x
complete -c nvmeext -n '__nvmeext_is create-ns' -l nsze-si -s S -d 'The size in nvme-clis units: G is 10^9 bytes, and a plain number counts blocks' -x
complete -c nvmeext -n '__nvmeext_is create-ns' -l ncap-si -s C -d 'The capacity, in the units of --nsze-si' -x
complete -c nvmeext -n '__nvmeext_is create-ns' -l anagrp-id -s a -d 'The ANA group' -x
complete -c nvmeext -n '__nvmeext_is create-ns' -l nvmset-id -s i -d 'The NVM set' -x
complete -c nvmeext -n '__nvmeext_is create-ns' -l endg-id -s e -d 'The endurance group' -x
complete -c nvmeext -n '__nvmeext_is create-ns' -l lbstm -s l -d 'The storage tag mask' -x
complete -c nvmeext -n '__nvmeext_is create-ns' -l dry-run -d 'Show the plan, and change nothing'
complete -c nvmeext -n '__nvmeext_is create-ns' -l yes -s y -d 'Go ahead without asking'
complete -c nvmeext -n '__nvmeext_is create-ns' -l timeout -s t -d 'The time limit for each NVMe command. If a command exceeds it, Linux resets the controller' -x
complete -c nvmeext -n '__nvmeext_is create-ns' -l output-format -s o -d 'How to print the result' -x -a 'normal json'
complete -c nvmeext -n '__nvmeext_is create-ns' -l json -d 'Short for -o json'
complete -c nvmeext -n '__nvmeext_is create-ns' -l help -s h -d 'Show how to use this command'
complete -c nvmeext -n '__nvmeext_is delete-ns' -a '(__nvmeext_devices)'
complete -c nvmeext -n '__nvmeext_is delete-ns' -l namespace-id -s n -d 'The namespace (default: the one that DEV names)' -x
complete -c nvmeext -n '__nvmeext_is delete-ns' -l all -d 'Delete every namespace of the subsystem'
complete -c nvmeext -n '__nvmeext_is delete-ns' -l dry-run -d 'Show the plan, and change nothing'
complete -c nvmeext -n '__nvmeext_is delete-ns' -l yes -s y -d 'Go ahead without asking'
complete -c nvmeext -n '__nvmeext_is delete-ns' -l timeout -s t -d 'The time limit for each NVMe command. If a command exceeds it, Linux resets the controller' -x
complete -c nvmeext -n '__nvmeext_is delete-ns' -l output-format -s o -d 'How to print the result' -x -a 'normal json'
complete -c nvmeext -n '__nvmeext_is delete-ns' -l json -d 'Short for -o json'
complete -c nvmeext -n '__nvmeext_is delete-ns' -l help -s h -d 'Show how to use this command'
complete -c nvmeext -n '__nvmeext_is attach-ns' -a '(__nvmeext_devices)'
complete -c nvmeext -n '__nvmeext_is attach-ns' -l namespace-id -s n -d 'The namespace (default: the one that DEV names)' -x
complete -c nvmeext -n '__nvmeext_is attach-ns' -l controllers -s c -d 'Controller IDs, separated by commas (default: this controller)' -x
complete -c nvmeext -n '__nvmeext_is attach-ns' -l dry-run -d 'Show the plan, and change nothing'
complete -c nvmeext -n '__nvmeext_is attach-ns' -l yes -s y -d 'Go ahead without asking'
complete -c nvmeext -n '__nvmeext_is attach-ns' -l timeout -s t -d 'The time limit for each NVMe command. If a command exceeds it, Linux resets the controller' -x
complete -c nvmeext -n '__nvmeext_is attach-ns' -l output-format -s o -d 'How to print the result' -x -a 'normal json'
complete -c nvmeext -n '__nvmeext_is attach-ns' -l json -d 'Short for -o json'
complete -c nvmeext -n '__nvmeext_is attach-ns' -l help -s h -d 'Show how to use this command'
complete -c nvmeext -n '__nvmeext_is detach-ns' -a '(__nvmeext_devices)'
complete -c nvmeext -n '__nvmeext_is detach-ns' -l namespace-id -s n -d 'The namespace (default: the one that DEV names)' -x
complete -c nvmeext -n '__nvmeext_is detach-ns' -l controllers -s c -d 'Controller IDs, separated by commas (default: this controller)' -x
complete -c nvmeext -n '__nvmeext_is detach-ns' -l dry-run -d 'Show the plan, and change nothing'
complete -c nvmeext -n '__nvmeext_is detach-ns' -l yes -s y -d 'Go ahead without asking'
complete -c nvmeext -n '__nvmeext_is detach-ns' -l timeout -s t -d 'The time limit for each NVMe command. If a command exceeds it, Linux resets the controller' -x
complete -c nvmeext -n '__nvmeext_is detach-ns' -l output-format -s o -d 'How to print the result' -x -a 'normal json'
complete -c nvmeext -n '__nvmeext_is detach-ns' -l json -d 'Short for -o json'
complete -c nvmeext -n '__nvmeext_is detach-ns' -l help -s h -d 'Show how to use this command'
complete -c nvmeext -n '__nvmeext_is primary-ctrl-caps' -a '(__nvmeext_devices)'
complete -c nvmeext -n '__nvmeext_is primary-ctrl-caps' -l cntlid -s c -d 'The primary controller (default: this one)' -x
complete -c nvmeext -n '__nvmeext_is primary-ctrl-caps' -l timeout -s t -d 'The time limit for each NVMe command. If a command exceeds it, Linux resets the controller' -x
complete -c nvmeext -n '__nvmeext_is primary-ctrl-caps' -l output-format -s o -d 'How to print the result' -x -a 'normal json binary'
complete -c nvmeext -n '__nvmeext_is primary-ctrl-caps' -l json -d 'Short for -o json'
complete -c nvmeext -n '__nvmeext_is primary-ctrl-caps' -l help -s h -d 'Show how to use this command'
complete -c nvmeext -n '__nvmeext_is list-secondary' -a '(__nvmeext_devices)'
complete -c nvmeext -n '__nvmeext_is list-secondary' -l cntid -s c -d 'Start the list at this ID' -x
complete -c nvmeext -n '__nvmeext_is list-secondary' -l num-entries -s e -d 'List at most this many' -x
complete -c nvmeext -n '__nvmeext_is list-secondary' -l timeout -s t -d 'The time limit for each NVMe command. If a command exceeds it, Linux resets the controller' -x
complete -c nvmeext -n '__nvmeext_is list-secondary' -l output-format -s o -d 'How to print the result' -x -a 'normal json binary'
complete -c nvmeext -n '__nvmeext_is list-secondary' -l json -d 'Short for -o json'
complete -c nvmeext -n '__nvmeext_is list-secondary' -l help -s h -d 'Show how to use this command'
complete -c nvmeext -n '__nvmeext_is virt-mgmt' -a '(__nvmeext_devices)'
complete -c nvmeext -n '__nvmeext_is virt-mgmt' -l act -s a -d 'primary or 1, offline or 7, assign or 8, online or 9' -x
complete -c nvmeext -n '__nvmeext_is virt-mgmt' -l cntlid -s c -d 'The controller to act on' -x
complete -c nvmeext -n '__nvmeext_is virt-mgmt' -l rt -s r -d 'vq or 0 for queues (the default), vi or 1 for interrupts' -x
complete -c nvmeext -n '__nvmeext_is virt-mgmt' -l nr -s n -d 'How many resources' -x
complete -c nvmeext -n '__nvmeext_is virt-mgmt' -l dry-run -d 'Show the plan, and change nothing'
complete -c nvmeext -n '__nvmeext_is virt-mgmt' -l yes -s y -d 'Go ahead without asking'
complete -c nvmeext -n '__nvmeext_is virt-mgmt' -l timeout -s t -d 'The time limit for each NVMe command. If a command exceeds it, Linux resets the controller' -x
complete -c nvmeext -n '__nvmeext_is virt-mgmt' -l output-format -s o -d 'How to print the result' -x -a 'normal json'
complete -c nvmeext -n '__nvmeext_is virt-mgmt' -l json -d 'Short for -o json'
complete -c nvmeext -n '__nvmeext_is virt-mgmt' -l help -s h -d 'Show how to use this command'
complete -c nvmeext -n '__nvmeext_is vf list' -a '(__nvmeext_devices)'
complete -c nvmeext -n '__nvmeext_is vf list' -l output-format -s o -d 'How to print the result' -x -a 'normal json'
complete -c nvmeext -n '__nvmeext_is vf list' -l json -d 'Short for -o json'
complete -c nvmeext -n '__nvmeext_is vf list' -l help -s h -d 'Show how to use this command'
complete -c nvmeext -n '__nvmeext_is vf provision' -a '(__nvmeext_devices)'
complete -c nvmeext -n '__nvmeext_is vf provision' -l vf -d 'The Virtual Function Number, from 1' -x
complete -c nvmeext -n '__nvmeext_is vf provision' -l cntlid -s c -d 'Name the secondary controller instead, as you must if it has no VF number' -x
complete -c nvmeext -n '__nvmeext_is vf provision' -l queues -d 'The number of queues, including the admin queue; at least 2' -x
complete -c nvmeext -n '__nvmeext_is vf provision' -l interrupts -d 'The number of interrupts; at least 1' -x
complete -c nvmeext -n '__nvmeext_is vf provision' -l namespace-id -s n -d 'Attach this namespace to the function' -x
complete -c nvmeext -n '__nvmeext_is vf provision' -l bind -d 'Bind the function to this driver' -x -a 'nvme vfio-pci'
complete -c nvmeext -n '__nvmeext_is vf provision' -l dry-run -d 'Show the plan, and change nothing'
complete -c nvmeext -n '__nvmeext_is vf provision' -l yes -s y -d 'Go ahead without asking'
complete -c nvmeext -n '__nvmeext_is vf provision' -l output-format -s o -d 'How to print the result' -x -a 'normal json'
complete -c nvmeext -n '__nvmeext_is vf provision' -l json -d 'Short for -o json'
complete -c nvmeext -n '__nvmeext_is vf provision' -l help -s h -d 'Show how to use this command'
complete -c nvmeext -n '__nvmeext_is vf release' -a '(__nvmeext_devices)'
complete -c nvmeext -n '__nvmeext_is vf release' -l vf -d 'The Virtual Function Number, from 1' -x
complete -c nvmeext -n '__nvmeext_is vf release' -l cntlid -s c -d 'Name the secondary controller instead, as you must if it has no VF number' -x
complete -c nvmeext -n '__nvmeext_is vf release' -l dry-run -d 'Show the plan, and change nothing'
complete -c nvmeext -n '__nvmeext_is vf release' -l yes -s y -d 'Go ahead without asking'
complete -c nvmeext -n '__nvmeext_is vf release' -l output-format -s o -d 'How to print the result' -x -a 'normal json'
complete -c nvmeext -n '__nvmeext_is vf release' -l json -d 'Short for -o json'
complete -c nvmeext -n '__nvmeext_is vf release' -l help -s h -d 'Show how to use this command'
