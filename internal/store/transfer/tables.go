package transfer

import (
	"errors"
	"strings"

	"github.com/go-json-experiment/json"

	"github.com/zentodo/zentodo/internal/rebac/graph"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/internal/store/database"
)

type column struct {
	name string
	kind database.Type
}

func texts(names string) (columns []column) {
	for name := range strings.FieldsSeq(names) {
		columns = append(columns, column{name, database.Text})
	}
	return columns
}

// A row has a string, an int64, a bool, a []byte or nil for each column.
type row []any

// table is a part of the file, and mostly a table of the same name.
type table struct {
	name string
	// migration made the table. A database of pdp/sqlstore lacks some.
	migration int
	// since is the first version of the file that has the part, if not all do.
	since   int
	columns []column
	order   string
	// noun is what a person calls the rows, if they are worth counting.
	noun string
}

const identity = "resource_type resource_id relation subject_type subject_id subject_relation"

var (
	todos = &table{name: "todos", migration: 1, order: "position", noun: "todos",
		columns: []column{{"position", database.Integer}, {"id", database.Text}, {"title", database.Text}, {"completed", database.Boolean}, {"owner_id", database.Text}}}
	// todoSequence has the last position given out. A page link may be past a
	// deleted todo, and would skip a new one that took its position.
	todoSequence = &table{name: "todo_sequence", migration: 1, columns: []column{{"last_position", database.Integer}}}
	secrets      = &table{name: "secrets", migration: 2, columns: texts("name value"), noun: "keys"}
	entities     = &table{name: "zentodo_entities", migration: 5, columns: texts("entity_type entity_id contents fingerprint"), noun: "entities"}
	sentTuples   = &table{name: "openfga_tuples", migration: 7, noun: "OpenFGA tuples",
		columns: append(texts("store todo_id relation subject"), column{"confirmed", database.Boolean})}
	loadedFile = &table{name: "relationship_file", migration: 3, columns: []column{{"id", database.Integer}, {"digest", database.Blob}, {"lines", database.Blob}}}
	notes      = &table{name: "relationship_notes", migration: 4, columns: []column{{"id", database.Integer}, {"notes", database.Text}}}
	// The database has the relationships in two tables, and the file in one.
	relationships = &table{name: "relationships", migration: 8, columns: texts(identity + " terms"), noun: "relationships"}
	plain         = &table{name: "relationships", columns: texts(identity)}
	withTerms     = &table{name: "relationships_with_terms", columns: relationships.columns}
	history       = &table{name: "zentodo_history", migration: 9, since: 2, noun: "history entries",
		columns: append([]column{{"revision", database.Integer}, {"number", database.Integer}, {"time", database.Integer}}, texts("zookie object subject actor entry")...)}

	// tables are in the file's order. To change them is to change its version.
	tables = []*table{todos, todoSequence, secrets, entities, sentTuples, loadedFile, notes, relationships, history}
)

func (t *table) columnNames() (names []string) {
	for _, c := range t.columns {
		names = append(names, c.name)
	}
	return names
}

// homes are the database's tables that have the rows.
func (t *table) homes() []*table {
	if t == relationships {
		return []*table{plain, withTerms}
	}
	return []*table{t}
}

// homeOf is an index of [table.homes].
func (t *table) homeOf(r row) int {
	if t == relationships && r[len(r)-1] != "" {
		return 1
	}
	return 0
}

// keptIn rewrites the row of notes for the place that has the relationships.
func keptIn(remote *graph.RemoteNotes) func(row) (row, error) {
	return func(r row) (row, error) {
		var noted graph.Notes
		written, _ := r[1].(string)
		if err := json.Unmarshal([]byte(written), &noted, json.RejectUnknownMembers(true)); err != nil {
			return nil, err
		}
		noted.Remote = remote
		rewritten, err := json.Marshal(noted)
		return row{r[0], string(rewritten)}, err
	}
}

func rowOf(s tuple.Stored) (row, error) {
	return row{s.ResourceType, s.ResourceID, s.Relation, s.SubjectType, s.SubjectID, s.SubjectRelation, s.Terms.String()}, nil
}

func relationshipOf(r row) (s tuple.Stored, err error) {
	var terms string
	for i, field := range []*string{&s.ResourceType, &s.ResourceID, &s.Relation, &s.SubjectType, &s.SubjectID, &s.SubjectRelation, &terms} {
		var isText bool
		*field, isText = r[i].(string)
		if !isText {
			return s, errors.New("a part of a relationship is not text")
		}
	}
	s.Terms, err = tuple.ParseTerms(terms)
	return s, err
}
