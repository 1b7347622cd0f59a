return { sleepers = 0 }
