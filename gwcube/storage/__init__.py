"""Paths and URLs, Zarr stores, and writes that are all or nothing.

Every write fills a hidden draft, which is committed once it is complete. `drafts` is the interface: it takes a path or
a URL, and writes a file, a set of files or a Zarr store. On a disk, all of these are one commit, that of
`local_drafts.Draft`: the earlier files are renamed away and the new ones into place, in one step where the system can,
and otherwise under a journal that takes the renames back after a failure or a kill. A lock keeps other writers out,
and `undo` keeps the earlier files of several commits until all have succeeded. An object store has neither renames nor
locks, so there a conditional write of one small object decides between writers. For a cube, that object names the
version that counts (`versions`). Maps must lie under fixed names for other programs, so theirs names the writer that
may copy its draft into place (`remote_drafts`). Readers take a store as one `editions.Edition`, and never mix two.
"""
