from gpu_fold.cli import main

main()
