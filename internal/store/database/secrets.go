package database

import (
	"context"
	"errors"
	"fmt"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"
)

type secret struct {
	Name  string `gorm:"primaryKey"`
	Value string
}

// Secret returns the secret of that name, generating it on first use. Where
// processes race, the first to write wins and all return its value.
func (db *DB) Secret(ctx context.Context, name string, generate func() (string, error)) (string, error) {
	var stored secret
	read := func() error { return db.Reader.WithContext(ctx).Take(&stored, "name = ?", name).Error }

	err := read()
	if errors.Is(err, gorm.ErrRecordNotFound) {
		if err = db.offerSecret(ctx, name, generate); err == nil {
			err = read()
		}
	}
	if err != nil {
		return "", fmt.Errorf("secret %s: %w", name, err)
	}
	return stored.Value, nil
}

func (db *DB) offerSecret(ctx context.Context, name string, generate func() (string, error)) error {
	value, err := generate()
	if err != nil {
		return err
	}
	return db.Writer.WithContext(ctx).Clauses(clause.OnConflict{DoNothing: true}).Create(&secret{name, value}).Error
}
