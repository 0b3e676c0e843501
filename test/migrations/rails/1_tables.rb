class Tables < ActiveRecord::Migration[6.1]
  def up
    create_table(:users, id: :serial) { |t| t.string :name, limit: 5; t.text :nickname }
    create_table(:posts, id: :serial) { |t| t.text :title; t.references :user, type: :integer, foreign_key: true }
  end
end
