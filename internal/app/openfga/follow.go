package openfga

import (
	"context"
	"database/sql"
	"log/slog"
	"time"

	"gorm.io/gorm"
)

const (
	// A pause lasts pauseFactor times as long as the sweep before it, within these
	// bounds, so that a long list does not keep the database busy.
	shortestPause, longestPause = 2 * time.Second, 5 * time.Minute
	pauseFactor                 = 20
	// resendEvery bounds how long a store lacks tuples that it has lost, as by a restore.
	resendEvery = time.Hour
)

// Pages of the ids of all todos, and of the deleted ones that still have tuples.
var sweptIDs = []string{
	`SELECT id FROM todos WHERE id > @after ORDER BY id LIMIT @limit`,
	`SELECT DISTINCT todo_id FROM openfga_tuples WHERE store = @store AND todo_id > @after
		AND NOT EXISTS (SELECT 1 FROM todos WHERE id = todo_id) ORDER BY todo_id LIMIT @limit`,
}

// Follow keeps the store in step with all todos until ctx ends.
func (s *Store) Follow(ctx context.Context, log *slog.Logger) {
	var resendAt time.Time
	for failing := false; ; {
		start := time.Now()
		again := start.After(resendAt)
		err := s.sweep(ctx, again)
		if ctx.Err() != nil {
			return
		}
		pause := shortestPause
		if err == nil && again {
			resendAt = time.Now().Add(resendEvery)
		} else if err == nil {
			pause = min(max(pause, pauseFactor*time.Since(start)), longestPause)
		}
		if err != nil && !failing {
			log.Warn("OpenFGA's tuples are behind the todos; trying again", "error", err)
		} else if err == nil && failing {
			log.Info("OpenFGA's tuples have caught up with the todos")
		}
		failing = err != nil
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
	}
}

func (s *Store) sweep(ctx context.Context, again bool) error {
	for _, page := range sweptIDs {
		for after := ""; ; {
			var ids []string
			err := query(ctx, s.db.Reader, func(db *gorm.DB) error {
				return db.Raw(page, sql.Named("store", s.url), sql.Named("after", after), sql.Named("limit", todosPerStep)).Scan(&ids).Error
			})
			if err != nil {
				return err
			}
			if len(ids) == 0 {
				break
			}
			if err := s.settle(ctx, ids, again); err != nil {
				return err
			}
			after = ids[len(ids)-1]
		}
	}
	return nil
}
