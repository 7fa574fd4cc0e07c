package factstore

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"context"
	"crypto/sha256"
	"database/sql"
	"errors"
	"fmt"
	"io"

	"github.com/go-json-experiment/json"

	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/rebac/graph"
)

// WriteFile records the lines of relationships.txt and commits what plan makes
// of the earlier ones. Of replicas that start together, the first finds the
// old lines, and the others wait and then find its own. The notes are a
// text that each load leaves for the next.
func (s *Store) WriteFile(ctx context.Context, lines []string, plan func(facts.Version, []string, []byte) (facts.Change, []byte, error)) (facts.Commit, error) {
	hash := sha256.New()
	if err := writeLines(hash, lines); err != nil {
		return facts.Commit{}, err
	}
	digest := hash.Sum(nil)
	return s.transact(ctx, s.limits.bulk, func(t *transaction) (facts.Change, error) {
		before, err := t.swapLines(lines, digest)
		if err == nil && len(before) == 0 { // A file's lines are distinct.
			err = t.tx.QueryRowContext(t.watchdog.ctx, s.sql("SELECT NOT EXISTS (SELECT 1 FROM relationships)")).Scan(&t.allNew)
		}
		var noted []byte
		if err == nil {
			err = t.tx.QueryRowContext(t.watchdog.ctx, s.sql("SELECT notes FROM relationship_notes")).Scan(&noted)
		}
		if err != nil {
			return facts.Change{}, err
		}
		t.watchdog.allow(s.limits.bulk)
		change, notes, err := plan(t.head.Version, before, noted)
		if err == nil && !bytes.Equal(notes, noted) {
			err = t.exec("UPDATE relationship_notes SET notes = ?", string(notes))
		}
		return change, err
	})
}

// noteBans replaces the bans in the notes.
func (t *transaction) noteBans(bans []string) error {
	var text []byte
	if err := t.tx.QueryRowContext(t.watchdog.ctx, t.store.sql("SELECT notes FROM relationship_notes")).Scan(&text); err != nil {
		return err
	}
	var noted graph.Notes
	if err := json.Unmarshal(text, &noted); err != nil {
		return err
	}
	noted.Bans = bans
	text, err := json.Marshal(noted)
	if err != nil {
		return err
	}
	return t.exec("UPDATE relationship_notes SET notes = ?", string(text))
}

func (t *transaction) swapLines(lines []string, digest []byte) (before []string, err error) {
	var same bool
	var packed []byte
	t.watchdog.allow(t.store.limits.step)
	err = t.tx.QueryRowContext(t.watchdog.ctx,
		t.store.sql("SELECT digest = ?, CASE WHEN digest <> ? THEN lines END FROM relationship_file"), digest, digest).Scan(&same, &packed)
	switch {
	case errors.Is(err, sql.ErrNoRows):
		t.total++
	case err != nil:
		return nil, err
	case same:
		return lines, nil
	default:
		if before, err = unpack(packed); err != nil {
			return nil, fmt.Errorf("the table relationship_file is damaged: %w", err)
		}
	}
	t.watchdog.allow(t.store.limits.bulk)
	if packed, err = pack(lines); err != nil {
		return nil, err
	}
	return before, t.exec(`INSERT INTO relationship_file (id, digest, lines) VALUES (1, ?, ?)
		ON CONFLICT (id) DO UPDATE SET digest = excluded.digest, lines = excluded.lines`, digest, packed)
}

func writeLines(to io.Writer, lines []string) error {
	buffered := bufio.NewWriter(to)
	for _, line := range lines {
		_, _ = buffered.WriteString(line) // Flush reports any error.
		_ = buffered.WriteByte('\n')
	}
	return buffered.Flush()
}

func pack(lines []string) ([]byte, error) {
	var packed bytes.Buffer
	zipper, err := gzip.NewWriterLevel(&packed, gzip.BestSpeed)
	if err != nil {
		return nil, err
	}
	err = errors.Join(writeLines(zipper, lines), zipper.Close())
	return packed.Bytes(), err
}

func unpack(packed []byte) (lines []string, err error) {
	text, err := gzip.NewReader(bytes.NewReader(packed))
	if err != nil {
		return nil, err
	}
	scanner := bufio.NewScanner(text)
	for scanner.Scan() {
		lines = append(lines, scanner.Text())
	}
	return lines, scanner.Err()
}
