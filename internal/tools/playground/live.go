package playground

import (
	"errors"
	"io/fs"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/zentodo/zentodo/internal/base/limit"
	"github.com/zentodo/zentodo/internal/engine"
	"github.com/zentodo/zentodo/pdp"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// liveFolder is the policy in force, which the disk may no longer have.
type liveFolder struct {
	engine *engine.Engine
	folder fs.FS

	mu sync.Mutex
	// The last reply is kept for a moment, so that a flood does not reach the disk.
	digest  string
	expires time.Time
	last    []byte
	failure error
}

var errLiveTooLarge = refusal(http.StatusUnprocessableEntity,
	"the live policy folder is too large for the playground, which takes %d KiB in %d files; use zentodo check, test and diff instead", limit.DraftBytes>>10, maxFiles)

// policy returns the files without the test cases.
func (l *liveFolder) policy() (digest string, files folder, err error) {
	loaded := l.engine.Policy()
	sources, kept := loaded.Files()
	if !kept {
		return loaded.Digest(), nil, errLiveTooLarge
	}
	return loaded.Digest(), folderOf(sources), nil
}

func folderOf(sources []policyfile.File) (files folder) {
	for _, source := range sources {
		files = append(files, file{source.Path, string(source.Text)})
	}
	return files
}

func (l *liveFolder) reply() ([]byte, error) {
	digest, files, err := l.policy()
	if err != nil {
		return nil, err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if digest != l.digest || time.Now().After(l.expires) {
		l.last, l.failure = l.withCases(digest, files)
		l.digest, l.expires = digest, time.Now().Add(time.Second)
	}
	return l.last, l.failure
}

func (l *liveFolder) withCases(digest string, files folder) ([]byte, error) {
	cases, err := pdp.CaseFiles(l.folder)
	if err != nil {
		return nil, errors.Join(refusal(http.StatusServiceUnavailable, "the live folder's test cases cannot be read; zentodo check says why"), err)
	}
	files = append(files, folderOf(cases)...)
	if len(files) > maxFiles || files.size() > limit.DraftBytes {
		return nil, errLiveTooLarge
	}
	slices.SortFunc(files, func(a, b file) int { return strings.Compare(a.Path, b.Path) })
	return json.Marshal(struct {
		Digest string  `json:"digest"`
		Files  folder  `json:"files"`
		Starts []start `json:"starts"`
	}{digest, files, startsFor(files)})
}
