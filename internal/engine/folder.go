package engine

import (
	"errors"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/zentodo/zentodo/pdp/policyfile"
)

func isPolicyFile(name string) bool {
	return isRulesFile(name) || slices.ContainsFunc(baseKinds, func(kind baseKind) bool { return kind.reads(name) })
}

func isRulesFile(name string) bool {
	return hasExtension(name, ".cedar", ".cedarschema", ".json") && !isCaseFile(name)
}

func hasExtension(name string, extensions ...string) bool {
	return slices.Contains(extensions, strings.ToLower(path.Ext(name)))
}

func isCaseFile(name string) bool { return strings.HasSuffix(strings.ToLower(name), ".test.json") }

// CaseFiles returns the test cases of a policy folder: its *.test.json files,
// found as its policy files are.
func CaseFiles(folder fs.FS) ([]policyfile.File, error) { return readAll(folder, isCaseFile) }

// SchemaFiles returns the relationship schema of a policy folder: its *.zed files.
func SchemaFiles(folder fs.FS) ([]policyfile.File, error) {
	return readAll(folder, func(name string) bool { return hasExtension(name, ".zed") })
}

func readAll(folder fs.FS, wanted func(name string) bool) ([]policyfile.File, error) {
	listed, _ := list(folder, wanted)
	files, mistakes := listed.read(folder)
	return files, mistakes.Err()
}

// listing is a folder's files at one time, or why they cannot be listed.
type listing struct {
	files              []listedFile
	folders            []string
	mistakes, warnings policyfile.Errors
}

// listedFile differs whenever the file may have.
type listedFile struct {
	path    string
	size    int64
	changed changeStamp
}

func (l listing) equal(other listing) bool {
	return slices.Equal(l.files, other.files) && slices.Equal(l.folders, other.folders) &&
		slices.Equal(l.mistakes, other.mistakes) && slices.Equal(l.warnings, other.warnings)
}

// list finds the files whose names are wanted, in order of path, and the paths
// of the others. It leaves out hidden ones and follows links, which is how
// Kubernetes mounts a ConfigMap.
func list(folder fs.FS, wanted func(name string) bool) (l listing, skipped []string) {
	skipped = l.visit(folder, ".", wanted, nil)
	slices.SortFunc(l.files, func(a, b listedFile) int { return strings.Compare(a.path, b.path) })
	return l, skipped
}

func (l *listing) visit(folder fs.FS, name string, wanted func(string) bool, ancestors []fs.FileInfo) (skipped []string) {
	at := policyfile.Position{File: name}
	info, err := fs.Stat(folder, name)
	switch {
	case err != nil:
		l.mistakes.Add(at, "cannot be read: %v", withoutPath(err))
	case slices.ContainsFunc(ancestors, func(ancestor fs.FileInfo) bool { return os.SameFile(ancestor, info) }):
		l.mistakes.Add(at, "links to a folder that contains it")
	case info.IsDir():
		l.folders = append(l.folders, name)
		entries, err := fs.ReadDir(folder, name)
		if err != nil {
			l.mistakes.Add(at, "cannot be read: %v", withoutPath(err))
		}
		for _, entry := range entries {
			if !isHidden(entry.Name()) {
				skipped = append(skipped, l.visit(folder, path.Join(name, entry.Name()), wanted, append(ancestors, info))...)
			}
		}
	case !wanted(path.Base(name)):
		// Notepad adds .txt unasked, and a skipped file may be the one that forbids.
		if meant := strings.TrimSuffix(path.Base(name), path.Ext(name)); strings.EqualFold(path.Ext(name), ".txt") && wanted(meant) {
			l.mistakes.Add(at, "would not be read under this name; rename it to %s, or move it out of the folder", meant)
		} else if info.Mode().IsRegular() {
			return []string{name}
		}
	case !info.Mode().IsRegular():
		l.mistakes.Add(at, "is not a regular file")
	default:
		l.files = append(l.files, listedFile{name, info.Size(), stampOf(info)})
	}
	return skipped
}

// isHidden also knows the lock file that Excel keeps beside an open sheet, and
// the folder that only root can read at the top of a volume.
func isHidden(name string) bool {
	return strings.HasPrefix(name, ".") || strings.HasPrefix(name, "~$") || name == "lost+found"
}

func withoutPath(err error) error {
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		return pathError.Err
	}
	return err
}

func listPolicy(folder fs.FS) listing {
	l, skipped := list(folder, isPolicyFile)
	l.warnOfSkipped(folder, skipped)
	if len(l.files) == 0 && len(l.mistakes) == 0 {
		l.warnings.Add(policyfile.Position{File: "."}, "the policy folder has no policy files, so everything is denied")
	}
	return l
}

func (l listing) read(folder fs.FS) ([]policyfile.File, policyfile.Errors) {
	var files []policyfile.File
	mistakes := slices.Clone(l.mistakes)
	for _, listed := range l.files {
		raw, err := fs.ReadFile(folder, listed.path)
		if err != nil {
			mistakes.Add(policyfile.Position{File: listed.path}, "cannot be read: %v", withoutPath(err))
		} else if file, err := policyfile.Decode(listed.path, raw); err != nil {
			mistakes = append(mistakes, mistakesOf(err)...)
		} else {
			files = append(files, file)
		}
	}
	return files, mistakes
}

// mistakesOf unpacks the error of a load.
func mistakesOf(err error) policyfile.Errors {
	if err == nil {
		return nil
	}
	if mistakes, ok := errors.AsType[policyfile.Errors](err); ok {
		return mistakes
	}
	return policyfile.Errors{{Position: policyfile.Position{File: "."}, Message: err.Error()}}
}
