package playground

import (
	"archive/zip"
	"bytes"
	"cmp"
	"errors"
	"io/fs"
	"net/http"
	"path"
	"regexp"
	"strings"
	"testing/fstest"
	"time"
	"unicode"

	"github.com/gin-gonic/gin"
	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/limit"
)

const (
	maxFiles     = 200
	maxPathBytes = 255
	maxDepth     = 16
	// maxBodyBytes leaves room for JSON's escapes.
	maxBodyBytes = 2*limit.DraftBytes + 16<<10
)

type file struct {
	Path string `json:"path"`
	Text string `json:"text"`
}

type folder []file

// UnmarshalJSONFrom stops at too many files, of which a body could hold 170,000.
func (f *folder) UnmarshalJSONFrom(decoder *jsontext.Decoder) error {
	if token, err := decoder.ReadToken(); err != nil || token.Kind() != '[' {
		return cmp.Or(err, errors.New("files must be an array"))
	}
	*f = folder{}
	for decoder.PeekKind() != ']' {
		if len(*f) == maxFiles {
			return errTooLarge
		}
		*f = append(*f, file{})
		if err := json.UnmarshalDecode(decoder, &(*f)[len(*f)-1]); err != nil {
			return err
		}
	}
	_, err := decoder.ReadToken()
	return err
}

func (f folder) size() (total int) {
	for _, each := range f {
		total += len(each.Path) + len(each.Text)
	}
	return total
}

func (f folder) fs() fs.FS {
	files := fstest.MapFS{}
	for _, each := range f {
		files[each.Path] = &fstest.MapFile{Data: []byte(each.Text)}
	}
	return files
}

type draft struct {
	Files    folder         `json:"files"`
	Question jsontext.Value `json:"question"`
}

var errTooLarge = refusal(http.StatusRequestEntityTooLarge, "a draft may have at most %d KiB, in at most %d files", limit.DraftBytes>>10, maxFiles)

func readDraft(c *gin.Context) (d draft, err error) {
	var body bytes.Buffer
	if err := authzen.ReadBody(c.Writer, c.Request, maxBodyBytes, &body); err != nil {
		if refused, ok := errors.AsType[*authzen.Error](err); ok && refused.Status == http.StatusRequestEntityTooLarge {
			return d, errTooLarge
		}
		return d, err
	}
	if err := json.Unmarshal(body.Bytes(), &d, json.RejectUnknownMembers(true)); errors.Is(err, errTooLarge) {
		return d, errTooLarge
	} else if err != nil {
		return d, refusal(http.StatusBadRequest, `the body must be {"files": [{"path", "text"}], "question"}: %.200s`, err)
	}
	switch {
	case d.Files == nil:
		return d, refusal(http.StatusBadRequest, "files is required")
	case d.Files.size()+len(d.Question) > limit.DraftBytes:
		return d, errTooLarge
	case d.Question.Kind() == 'n':
		d.Question = nil
	}
	return d, d.Files.checkPaths()
}

var driveLetter = regexp.MustCompile(`^[A-Za-z]:([^:]|$)`)

// checkPaths takes only those that stay inside the folder wherever a download is unpacked.
func (f folder) checkPaths() error {
	isFile := map[string]bool{}
	for _, each := range f {
		name, fault := each.Path, ""
		switch {
		case len(name) > maxPathBytes || strings.Count(name, "/") > maxDepth:
			fault = "is too long"
		case !fs.ValidPath(name) || driveLetter.MatchString(name):
			fault = "must be inside the folder, such as todo/rules.cedar"
		case strings.ContainsFunc(name, func(char rune) bool { return char == '\\' || !unicode.IsGraphic(char) }):
			fault = "has a backslash or an invisible character"
		case strings.Contains("/"+name, "/."):
			fault = "is hidden by its dot, and would not be read"
		case isFile[name]:
			fault = "is there twice"
		}
		if fault != "" {
			return refusal(http.StatusBadRequest, "the path %.80q %s", name, fault)
		}
		isFile[name] = true
	}
	for _, each := range f {
		for parent := path.Dir(each.Path); parent != "."; parent = path.Dir(parent) {
			if isFile[parent] {
				return refusal(http.StatusBadRequest, "the path %.80q is both a file and a folder", parent)
			}
		}
	}
	return nil
}

// download compresses nothing, so it is too cheap to need a turn.
func download(c *gin.Context) error {
	d, err := readDraft(c)
	if err != nil {
		return err
	}
	var zipped bytes.Buffer
	archive := zip.NewWriter(&zipped)
	for _, each := range d.Files {
		header := &zip.FileHeader{Name: "policies/" + each.Path, Method: zip.Store, Modified: time.Now()}
		header.SetMode(0o644)
		entry, err := archive.CreateHeader(header)
		if err == nil {
			_, err = entry.Write([]byte(each.Text))
		}
		if err != nil {
			return err
		}
	}
	if err := archive.Close(); err != nil {
		return err
	}
	c.Header("Content-Disposition", `attachment; filename="policies.zip"`)
	c.Data(http.StatusOK, "application/zip", zipped.Bytes())
	return nil
}
