package transfer

import (
	"bufio"
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"io"
	"iter"
	"strconv"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/internal/store/database"
)

const (
	formatName    = "zentodo-export"
	formatVersion = 2
	bufferSize    = 256 << 10
	byteOrderMark = "\uFEFF"
)

// A line of the file is a row, or else one of these.
type (
	opening struct {
		Format  string `json:"format"`
		Version int    `json:"version"`
	}
	heading struct {
		Table   string   `json:"table"`
		Columns []string `json:"columns"`
	}
	// closing has the digest of all that comes before it.
	closing struct {
		SHA256 string `json:"sha256"`
	}
)

func lineOf(mark any) []byte {
	line, _ := json.Marshal(mark) // All three are plain data.
	return append(line, '\n')
}

func closingLine(digest hash.Hash) []byte {
	return lineOf(closing{hex.EncodeToString(digest.Sum(nil))})
}

type writer struct {
	out    *bufio.Writer
	digest hash.Hash
	line   []byte
}

func newWriter(out io.Writer) *writer {
	w := &writer{out: bufio.NewWriterSize(out, bufferSize), digest: sha256.New()}
	_ = w.write(lineOf(opening{formatName, formatVersion})) // It fits the buffer.
	return w
}

func (w *writer) write(line []byte) error {
	w.digest.Write(line)
	_, err := w.out.Write(line)
	return err
}

func (w *writer) table(t *table, rows iter.Seq2[row, error]) error {
	if err := w.write(lineOf(heading{t.name, t.columnNames()})); err != nil {
		return err
	}
	for r, err := range rows {
		if err == nil {
			err = w.row(t, r)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", t.name, err)
		}
	}
	return nil
}

func (w *writer) row(t *table, r row) (err error) {
	w.line = append(w.line[:0], '[')
	for i, c := range t.columns {
		if w.line, err = appendValue(w.line, c.kind, r[i]); err != nil {
			return fmt.Errorf("the %s in the row that starts with %#v %w; correct it in the database", c.name, r[0], err)
		}
		w.line = append(w.line, ',')
	}
	w.line = append(w.line[:len(w.line)-1], "]\n"...)
	return w.write(w.line)
}

// appendValue checks the kind, since SQLite lets any column hold anything.
func appendValue(line []byte, k database.Type, value any) (_ []byte, err error) {
	var actual database.Type
	switch v := value.(type) {
	case nil:
		actual, line = k, append(line, "null"...)
	case string:
		if line, err = jsontext.AppendQuote(line, v); err != nil {
			return nil, errors.New("is not UTF-8")
		}
		actual = database.Text
	case int64:
		actual, line = database.Integer, strconv.AppendInt(line, v, 10)
	case bool:
		actual, line = database.Boolean, strconv.AppendBool(line, v)
	case []byte:
		actual, line = database.Blob, append(base64.StdEncoding.AppendEncode(append(line, '"'), v), '"')
	}
	if actual != k {
		return nil, fmt.Errorf("is not of the type %s", k)
	}
	return line, nil
}

func (w *writer) close() error {
	_, _ = w.out.Write(closingLine(w.digest)) // Flush reports any error.
	return w.out.Flush()
}

var (
	errNoExport = errors.New("the file is not one that zentodo export wrote")
	errCutOff   = errors.New("the file is cut off; copy or export it again")
)

// reader is one line ahead of what it has handed out, and of its digest.
type reader struct {
	in      *bufio.Reader
	digest  hash.Hash
	line    []byte
	number  int
	version int
	decoder *jsontext.Decoder
	buffer  bytes.Buffer
}

// read hands each table's rows to use, which must take them all or fail. The
// rows are known to be right only once read has returned.
func read(ctx context.Context, in io.Reader, use func(*table, iter.Seq2[row, error]) error) error {
	r := &reader{in: bufio.NewReaderSize(in, bufferSize), digest: sha256.New()}
	r.decoder = jsontext.NewDecoder(&r.buffer)
	if err := r.open(); err != nil {
		return err
	}
	for _, t := range tables {
		if t.since > r.version {
			if err := use(t, noRows); err != nil {
				return err
			}
			continue
		}
		if !bytes.Equal(r.line, lineOf(heading{t.name, t.columnNames()})) {
			return r.damaged(fmt.Errorf("the heading of %s should be here", t.name))
		}
		if err := r.advance(); err != nil {
			return err
		}
		if err := use(t, r.rows(ctx, t)); err != nil {
			return err
		}
	}
	if !bytes.Equal(r.line, closingLine(r.digest)) {
		return errors.New("the file is damaged or was edited: it does not match the checksum in its last line")
	}
	if _, err := r.in.ReadByte(); err == nil {
		return r.damaged(errors.New("more follows the checksum"))
	} else if !errors.Is(err, io.EOF) {
		return err
	}
	return nil
}

func (r *reader) open() error {
	if start, _ := r.in.Peek(len(byteOrderMark)); string(start) == byteOrderMark {
		_, _ = r.in.Discard(len(start)) // They are in the buffer.
	}
	// Another kind of file may have no line end at all.
	want := []byte(`{"format":"` + formatName + `"`)
	if start, err := r.in.Peek(len(want)); err != nil && !errors.Is(err, io.EOF) {
		return err
	} else if !bytes.HasPrefix(want, start) {
		return errNoExport
	}
	if err := r.advance(); err != nil {
		return err
	}
	var first opening
	if err := json.Unmarshal(r.line, &first); err != nil {
		return r.damaged(err)
	}
	if first.Version < 1 || first.Version > formatVersion {
		return fmt.Errorf("the file has version %d of the format, and this zentodo reads versions 1 to %d; upgrade zentodo", first.Version, formatVersion)
	}
	r.version = first.Version
	return r.advance()
}

func (r *reader) advance() error {
	r.digest.Write(r.line)
	r.line, r.number = r.line[:0], r.number+1
	err := bufio.ErrBufferFull
	for errors.Is(err, bufio.ErrBufferFull) {
		var part []byte
		part, err = r.in.ReadSlice('\n')
		r.line = append(r.line, part...)
	}
	if errors.Is(err, io.EOF) {
		return errCutOff
	} else if err != nil {
		return err
	}
	// Git and editors on Windows change line ends. JSON has no bare CR in a value.
	if bytes.HasSuffix(r.line, []byte("\r\n")) {
		r.line = append(r.line[:len(r.line)-2], '\n')
	}
	return nil
}

func (r *reader) damaged(cause error) error {
	return fmt.Errorf("the file is damaged at line %d: %w", r.number, cause)
}

// rows yields each row, which is valid until the next.
func (r *reader) rows(ctx context.Context, t *table) iter.Seq2[row, error] {
	return func(yield func(row, error) bool) {
		values := make(row, len(t.columns))
		for r.line[0] == '[' {
			err := ctx.Err()
			if err == nil {
				if err = r.parse(t, values); err != nil {
					err = r.damaged(err)
				} else {
					err = r.advance()
				}
			}
			if !yield(values, err) || err != nil {
				return
			}
		}
	}
}

func (r *reader) parse(t *table, into row) error {
	r.buffer = *bytes.NewBuffer(r.line)
	r.decoder.Reset(&r.buffer)
	if _, err := r.decoder.ReadToken(); err != nil {
		return err
	}
	for i, c := range t.columns {
		token, err := r.decoder.ReadToken()
		if err != nil {
			return err
		}
		switch k := token.Kind(); {
		case k == 'n':
			into[i] = nil
		case k == '"' && c.kind == database.Text:
			into[i] = token.String()
		case k == '"' && c.kind == database.Blob:
			into[i], err = base64.StdEncoding.DecodeString(token.String())
		case k == '0' && c.kind == database.Integer:
			into[i], err = strconv.ParseInt(token.String(), 10, 64)
		case (k == 't' || k == 'f') && c.kind == database.Boolean:
			into[i] = k == 't'
		default:
			err = fmt.Errorf("%s is not of the type %s", c.name, c.kind)
		}
		if err != nil {
			return err
		}
	}
	if r.decoder.PeekKind() != ']' {
		return fmt.Errorf("a row of %s has %d values", t.name, len(t.columns))
	}
	return nil
}
